"""The demonstration laboratory. Its runs are simulated."""
