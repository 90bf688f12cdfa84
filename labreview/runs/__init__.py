"""Uploads, runs and their injections."""
