"""The checks, one module for each family. A rule is a function of the `Casework`, named as in the catalogue."""
