"""Names that one table spells otherwise than another: in another letter case, or without Excel's dropped zeros."""

from collections.abc import Iterable, Sequence

from labreview.readers.tables.reading import Table

_REFERENCES = {  # the table and column that each of the sequence's columns refers to
    "sample": ("samples", "lab_id"),
    "standard": ("standards", "standard"),
    "surrogate_mix": ("standards", "standard"),
}


def align_names(tables: Sequence[Table]) -> None:
    def names(table: str, column: str) -> list[str]:
        return [row.values[column] for t in tables if t.name == table for row in t.rows if column in row.values]

    for table in (each for each in tables if each.name == "sequence"):
        for column, target in _REFERENCES.items():
            respell(table, column, names(*target))
        for column in ("instrument", "batch"):
            first = {name.casefold(): name for name in reversed(names("sequence", column))}
            respell(table, column, first.values())
        _restore_zeros(table, set(names("peaks", "injection")))


def respell(table: Table, column: str, names: Iterable[str]) -> None:
    """Gives a cell the one of `names` that it differs from in letter case alone."""
    spellings: dict[str, set[str]] = {}
    for name in names:
        spellings.setdefault(name.casefold(), set()).add(name)
    changed = {}
    for row in table.rows:
        written = row.values.get(column, "")
        if len(known := spellings.get(written.casefold(), set())) == 1 and written not in known:
            changed[written] = row.values[column] = min(known)
    if changed:
        written, name = next(iter(changed.items()))
        table.note(f"In {column}, names were matched whatever their letter case, such as “{written}” as {name}.")


def _restore_zeros(sequence: Table, in_peaks: set[str]) -> None:
    widths = {len(name) for name in in_peaks if name.isdigit()}
    rows = [row for row in sequence.rows if row.values.get("injection", "").isdigit()]
    if len(widths) != 1 or not rows or any(row.values["injection"][0] == "0" for row in rows):
        return
    if example := min((name for name in in_peaks if name.isdigit() and name[0] == "0"), default=""):
        for row in rows:
            row.values["injection"] = row.values["injection"].zfill(len(example))
        sequence.note(f"Injections were given back the zeros that the peaks table has, as in {example}.")
