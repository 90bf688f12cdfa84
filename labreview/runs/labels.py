"""The bench sheet's columns, as pages word them."""

from labreview.methods.bench import BENCH_COLUMNS

HEADINGS = {name: column.heading for name, column in BENCH_COLUMNS.items()}
