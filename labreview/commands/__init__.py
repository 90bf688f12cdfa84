"""The commands that need no database. Each of `review`, `inspect`, `study` and `verify` has `main(argv) -> int`."""
