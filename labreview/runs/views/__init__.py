"""The pages of runs and uploads."""
