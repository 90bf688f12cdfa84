"""One module for each instrument format. Those with a leading underscore are shared, and are no format."""
