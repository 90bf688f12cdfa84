"""How much one upload may hold. Each figure is far above a real run's."""

MEGABYTE = 1024 * 1024

UPLOAD_BYTES = 250 * MEGABYTE
UNPACKED_BYTES = 500 * MEGABYTE
FILES = 5_000
ZIP_DEPTH = 3
TABLE_BYTES = 32 * MEGABYTE  # one text table, or one workbook once unpacked
TABLE_ROWS = 200_000
TABLE_COLUMNS = 2_000
TABLE_CELLS = 3_000_000
INJECTIONS = 2_000
FAULTS = 500  # listed for one table; the rest are counted


def megabytes(size: int) -> str:
    return f"{size / MEGABYTE:,.0f} MB"
