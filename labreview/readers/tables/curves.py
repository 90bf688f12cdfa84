"""The curves table as records."""

from labreview.engine.records import CurveChoice
from labreview.methods.definition import name_key
from labreview.readers.tables.reading import Row, Table

_UNWEIGHTED = ("average", "lowest_standard")


def build_curves(table: Table) -> list[CurveChoice]:
    """Adds what is wrong to the table's faults, and returns the sound rows."""
    before: dict[tuple[str, str], Row] = {}
    for row in (row for row in table.rows if row.sound):
        values = row.values
        lowest, highest = values.get("lowest", 0), values.get("highest", float("inf"))
        if lowest >= highest:
            table.fault(row, "highest", f"{highest:g} is not above the lowest level, {lowest:g}")
        if values.get("model") in _UNWEIGHTED and values.get("weighting", "none") != "none":
            table.fault(row, "weighting", f"the model {values['model']} is no regression, and takes no weighting")
        key = name_key(values["analyte"]), name_key(values.get("detector", ""))
        if key in before and highest <= before[key].values.get("highest", float("inf")):
            cause = f"an analyte's curves go lowest first, and this one ends no higher than row {before[key].number}'s"
            table.fault(row, "highest", cause)
        before[key] = row
        if "detector" in values:
            values["detector"] = values["detector"].upper()
    return [CurveChoice(**row.values) for row in table.rows if row.sound]
