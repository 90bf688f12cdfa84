"""One row of live formulas for each result. The engine says which peak and curve apply; the cells do the sums."""

from collections.abc import Mapping

from labreview.documents.dossier import Part
from labreview.documents.phrases import unit_name
from labreview.documents.workbook.curves import Curves
from labreview.documents.workbook.formulas import Term, call, term, total
from labreview.documents.workbook.raw import Cells, NewTable, Raw
from labreview.documents.workbook.sheet import Row
from labreview.engine.derivations import Derivation, Derivations, Measured
from labreview.engine.outputs import Result
from labreview.methods.definition import Analyte
from labreview.methods.plan import convert
from labreview.methods.preparations import Preparation

_NOT_DETECTED = "ND"
_ON_THE_LIMIT = 1 - 1e-9  # a figure meets its limit at 9 significant digits
_AGREEMENT = 1e-7


class Arithmetic:
    def __init__(self, part: Part, new_table: NewTable) -> None:
        self._inputs, self._derivations = part.inputs, Derivations(part.inputs)
        self._results = {(result.sample, result.analyte): result for result in part.review.results}
        method = part.inputs.method
        unit, internal = unit_name(method.calibration_unit), any(each.internal_standard for each in method.analytes)
        unused = "dry" if part.inputs.plan.as_received else "received"
        lines = {
            key: (f"{line.label}{line.unit and ', '}{line.unit}{f', per {unit}' * (line.unit == each.unit)}", 13)
            for each in self._derivations.preparations
            for key, line in each.lines.items()
            if key != unused
        }
        self._table = new_table(
            "Arithmetic",
            "Every black figure is a formula, and every blue one was recorded. ND: under the limit, or no peak.",
            {"sample": ("Sample", 14), "analyte": ("Analyte", 30), "injection": ("Injection", 14), "area": ("Area", 13)}
            | ({"is_area": ("Internal standard's area", 13), "is_true": ("Its concentration", 14)} if internal else {})
            | {"found": (f"As injected, {unit}", 12)}
            | lines
            | {"dilution": ("Dilution factor", 9), "factor": ("Factor to the sample", 12)}
            | {"calculated": ("Calculated", 12), "limit": ("Reporting limit", 12)}
            | ({"mdl": ("MDL", 12)} if part.inputs.plan.report_to_mdl else {})
            | {"result": ("Result", 12), "unit": ("Unit", 7), "engine": ("labreview's value", 12)}
            | {
                "agrees": ("Agrees", 7),
                "reported": ("Reported", 11),
                "qualifier": ("Qualifier", 9),
                "note": ("Note", 50),
            },
        )
        self._raw = Raw(part.inputs, self._derivations, new_table)
        self._curves = Curves(self._raw, new_table, unit=unit, internal=internal)

    def write(self) -> None:
        rows: dict[tuple[str, str], Row] = {}
        for sample, analyte in self._results:
            self._row(sample, analyte, rows)

    def _row(self, sample: str, analyte: str, rows: dict[tuple[str, str], Row]) -> Row:
        """Whatever it is calculated from is written first, even if the project does not report that."""
        if (sample, analyte) in rows:
            return rows[sample, analyte]
        made, result = self._derivations.of(sample, analyte), self._results.get((sample, analyte))
        needed = [] if made.problem else [*filter(None, [made.source]), *made.parts]
        parts = {name: self._row(sample, name, rows) for name in needed}
        injection = made.measured.injection if made.measured else (result and result.key) or ""
        row = self._table.add(sample=sample, analyte=analyte, injection=injection, unit=unit_name(made.unit))
        if made.problem:
            row.put("note", f"There is no result: {made.problem}.")
        elif made.measured and made.source:
            self._adjusted(row, made, made.measured, parts)
        elif made.measured:
            self._measured(row, made, made.measured)
        else:
            row.put("limit", call("MAX", *(part["limit"] for part in parts.values())))
            summed = row.put("calculated", call("SUM", *(part["result"] for part in parts.values())))
            row.put("result", call("IF", summed > 0, summed, _NOT_DETECTED))
            row.put("note", f"The sum of the detects among {', '.join(parts)}.")
        self._compare(row, result)
        rows[sample, analyte] = row
        return row

    def _measured(self, row: Row, made: Derivation, measured: Measured) -> None:
        (preparation, cells), analyte = self._prepared(row, measured), measured.portion.analyte
        nominal = "diluted" if self._derivations.used(measured.injection).volume_dilutes else "dilution"
        dilution = row.put("dilution", preparation.dilution_factor(cells, cells.bench(nominal)))
        per_unit = preparation.result(cells, term(1), cells.bench("diluted"))
        factor = row.put("factor", _converted(per_unit, preparation.unit, made.unit, analyte))
        limits = [self._curves.curve(measured.limit_curve)["floor"] * factor] if measured.limit_curve else []
        if measured.lowest_level is not None:
            limits.append(self._raw.given("Lowest level", measured.lowest_level, analyte.name) * factor)
        if measured.stated_limit:
            name = f"Reporting limit in {made.matrix}, {unit_name(made.unit)}"
            limits.append(
                preparation.scaled(cells, self._raw.given(name, measured.stated_limit, analyte.name) * dilution)
            )
        row.put("limit", call("MAX", *limits) if len(limits) > 1 else limits[0])
        row.put("calculated", self._found(row, measured) * factor)
        self._judge(row, made, measured)

    def _found(self, row: Row, measured: Measured) -> Term:
        raw, injection, portion, scale = self._raw, measured.injection, measured.portion, None
        if measured.curve is None:
            row.put("note", "The data system calculated the amount as injected.")
            return row.put("found", measured.found)
        if measured.summed:
            row.put("note", f"The area is that of {measured.summed.peaks} peaks in the range's window.")
            row.put("area", raw.window_area(injection, measured.summed))
        elif portion.peak is not None:
            row.put("area", raw.area(injection, portion))
        y = area = row["area"]
        if standard := measured.internal_standard:
            y = area / row.put("is_area", raw.area(injection, standard))
            scale = row.put("is_true", raw.amount(injection, standard))
        x = self._curves.read_back(measured.curve, y, f"{injection} {measured.curve.label}")
        return row.put("found", call("IF", area > 0, x * scale if scale else x, 0))

    def _prepared(self, row: Row, measured: Measured) -> tuple[Preparation, Cells]:
        preparation = self._derivations.used(measured.injection).preparation
        assert preparation
        return preparation, Cells(self._raw, row, measured.injection, measured.portion.analyte)

    def _adjusted(self, row: Row, made: Derivation, measured: Measured, parts: Mapping[str, Row]) -> None:
        source, taken = parts[made.source], [parts[name]["result"] for name in made.parts]
        row.put("dilution", source["dilution"])
        row.put("limit", source["limit"])
        row.put("calculated", call("N", source["result"]) - total([call("N", each) for each in taken]))
        row.put("note", f"{made.source}, less the detects among {', '.join(made.parts)}.")
        self._judge(row, made, measured)

    def _judge(self, row: Row, made: Derivation, measured: Measured) -> None:
        least, analyte = row["limit"], measured.portion.analyte
        if self._inputs.plan.report_to_mdl and (entry := measured.mdl):
            name = f"MDL in {made.matrix} from {entry.effective} {entry.instrument}".strip()
            stated = self._raw.given(name, entry.value, analyte.name)
            mdl = _converted(stated, self._inputs.method.units[made.matrix], made.unit, analyte)
            preparation, cells = self._prepared(row, measured)
            least = call("MIN", least, row.put("mdl", preparation.scaled(cells, mdl * row["dilution"])))
        row.put("result", call("IF", row["calculated"] >= least * _ON_THE_LIMIT, row["calculated"], _NOT_DETECTED))

    def _compare(self, row: Row, result: Result | None) -> None:
        if result is None:
            row.put("reported", "Not reported")
            return
        row.put("reported", result.reported)
        row.put("qualifier", self._inputs.method.printed(result.qualifier))
        if result.value is None and "B" in result.flags:
            row.put("note", "A blank's reach makes it a non-detect, at the level that was found.")
        elif not result.problem and row["result"].value is not None:
            stated = row.put("engine", _NOT_DETECTED if result.value is None else result.value)
            close = call("ABS", call("N", row["result"]) - call("N", stated)) <= call("N", stated) * _AGREEMENT
            row.put("agrees", call("IF", close, "Yes", "NO"))


def _converted(value: Term, unit: str, to: str, analyte: Analyte) -> Term:
    size = convert(1.0, unit, to, analyte.molecular_weight)
    return value if size == 1 else value / round(1 / size) if size < 1 and round(1 / size) * size == 1 else value * size
