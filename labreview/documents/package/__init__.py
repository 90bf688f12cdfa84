"""The signed data package: writing, reading and verifying it."""
