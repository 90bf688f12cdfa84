"""The laboratory itself: its details, instruments, standards and methods."""
