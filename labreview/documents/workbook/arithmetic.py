"""One row of live formulas for each result. The engine says which peak and curve apply; the cells do the sums."""

from collections.abc import Mapping

from labreview.documents.dossier import Part
from labreview.documents.phrases import unit_name
from labreview.documents.workbook.curves import Curves
from labreview.documents.workbook.formulas import Term, call, term, total
from labreview.documents.workbook.raw import Cells, NewTable, Raw
from labreview.documents.workbook.sheet import Row
from labreview.engine.analysis import Analysis
from labreview.engine.outputs import Result
from labreview.engine.quantitation import Reading
from labreview.engine.results import Outcome
from labreview.methods.plan import convert

_NOT_DETECTED = "ND"
_ON_THE_LIMIT = 1 - 1e-9  # a figure meets its limit at 9 significant digits
_AGREEMENT = 1e-7


class Arithmetic:
    def __init__(self, part: Part, new_table: NewTable) -> None:
        self._work = work = Analysis(part.inputs)
        self._results = {(result.sample, result.analyte): result for result in part.review.results}
        method, internal = work.book.method, bool(work.book.internal_standards)
        unit = unit_name(method.calibration_unit)
        lines = {
            key: (f"{line.label}{line.unit and ', '}{line.unit}{f', per {unit}' * (line.unit == each.unit)}", 13)
            for slot in work.scope.samples
            if (each := work.bench.preparation(slot))
            for key, line in each.lines.items()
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
        self._raw = Raw(work, new_table)
        self._curves = Curves(self._raw, new_table, unit=unit, internal=internal)

    def write(self) -> None:
        for sample in self._work.bench.samples:
            outcomes, rows = self._work.outcomes(sample), dict[str, Row]()
            for name in self._work.book.listed:
                self._row(outcomes[name], rows)

    def _row(self, outcome: Outcome, rows: dict[str, Row]) -> Row:
        """Whatever it is calculated from is written first, even if the project does not report that."""
        if outcome.name in rows:
            return rows[outcome.name]
        needed = [] if outcome.problem else [*filter(None, [outcome.source]), *outcome.parts]
        parts = {each.name: self._row(each, rows) for each in needed}
        sample, reading = outcome.sample, outcome.reading
        row = rows[outcome.name] = self._table.add(
            sample=sample.lab_id,
            analyte=outcome.name,
            injection=reading.slot.key if reading else "",
            unit=unit_name(self._work.book.unit(sample.matrix)),
        )
        if outcome.problem:
            row.put("note", f"There is no result: {outcome.problem}.")
        elif outcome.source:
            self._adjusted(row, outcome, parts)
        elif reading:
            self._measured(row, reading)
        else:
            row.put("limit", call("MAX", *(part["limit"] for part in parts.values())))
            summed = row.put("calculated", call("SUM", *(part["result"] for part in parts.values())))
            row.put("result", call("IF", summed > 0, summed, _NOT_DETECTED))
            row.put("note", f"The sum of the detects among {', '.join(parts)}.")
        self._compare(row, self._results.get((sample.lab_id, outcome.name)))
        return row

    def _measured(self, row: Row, reading: Reading) -> None:
        raw, slot, channel, fit = self._raw, reading.slot, reading.channel, reading.fit
        factor = row.put("factor", self._factor(row, reading))
        row.put("limit", self._limit(row, reading, factor))
        if fit is None:
            row.put("note", "The data system calculated the amount as injected.")
            row.put("calculated", row.put("found", reading.found) * factor)
            self._judge(row, reading, channel.name)
            return
        peak = raw.peak(slot, channel)
        if reading.summed:
            row.put("note", f"The area is that of {reading.summed} peaks in the range's window.")
        y = area = row.put("area", raw.window_area(slot, channel) if reading.summed else peak["area"] if peak else None)
        scale = None
        if standard := channel.internal_standard:
            y = area / row.put("is_area", raw.standard_area(slot, standard))
            scale = row.put("is_true", raw.amount(slot, standard))
        x = self._curves.read_back(fit, y, f"{slot.key} {channel.label}")
        found = row.put("found", call("IF", area > 0, x * scale if scale else x, 0))
        row.put("calculated", found * factor)
        self._judge(row, reading, reading.channel.name)

    def _limit(self, row: Row, reading: Reading, factor: Term) -> Term:
        """The curve's; or the method's or the project's, where that is higher."""
        work, slot, channel = self._work, reading.slot, reading.channel
        limits = (
            [self._curves.curve(work.curves.fit(reading.fit.calibration, channel))["floor"] * factor]
            if reading.fit
            else []
        )
        stated, preparation = work.book.reporting_limits.get((channel.name, slot.matrix)), work.bench.preparation(slot)
        if stated and preparation:
            given = self._raw.given(
                f"Reporting limit in {slot.matrix}, {unit_name(reading.unit)}", stated, channel.name
            )
            limits.append(preparation.scaled(self._cells(row, reading), given * row["dilution"]))
        if not (reading.fit or reading.stated_limit):
            limits.append(
                self._raw.given("Lowest level", (reading.limit or 0.0) / reading.factor, channel.name) * factor
            )
        return call("MAX", *limits) if len(limits) > 1 else limits[0]

    def _factor(self, row: Row, reading: Reading) -> Term:
        preparation, cells = self._work.bench.preparation(reading.slot), self._cells(row, reading)
        assert preparation
        nominal = "dilution" if self._work.curves.among_the_standards(reading.slot) else "diluted"
        row.put("dilution", preparation.dilution_factor(cells, cells.bench(nominal)))
        return _converted(preparation.result(cells, term(1), cells.bench("diluted")), preparation.unit, reading)

    def _cells(self, row: Row, reading: Reading) -> Cells:
        return Cells(self._raw, row, reading.slot, reading.channel)

    def _adjusted(self, row: Row, outcome: Outcome, parts: Mapping[str, Row]) -> None:
        assert outcome.source and outcome.reading
        source, taken = parts[outcome.source.name], [parts[each.name]["result"] for each in outcome.parts]
        row.put("dilution", source["dilution"])
        row.put("limit", source["limit"])
        row.put("calculated", call("N", source["result"]) - total([call("N", each) for each in taken]))
        row.put(
            "note", f"{outcome.source.name}, less the detects among {', '.join(each.name for each in outcome.parts)}."
        )
        self._judge(row, outcome.reading, outcome.source.name)

    def _judge(self, row: Row, reading: Reading, analyte: str) -> None:
        least, book, slot = row["limit"], self._work.book, reading.slot
        if book.plan.report_to_mdl and (entry := self._work.studies.current_mdl(slot, reading.channel)):
            name = f"MDL in {slot.matrix} from {entry.effective} {entry.instrument}".strip()
            mdl = _converted(self._raw.given(name, entry.value, analyte), book.method.units[slot.matrix], reading)
            preparation = self._work.bench.preparation(slot)
            assert preparation
            mdl = preparation.scaled(self._cells(row, reading), mdl * row["dilution"])
            least = call("MIN", least, row.put("mdl", mdl))
        row.put("result", call("IF", row["calculated"] >= least * _ON_THE_LIMIT, row["calculated"], _NOT_DETECTED))

    def _compare(self, row: Row, result: Result | None) -> None:
        if result is None:
            row.put("reported", "Not reported")
            return
        row.put("reported", result.reported)
        row.put("qualifier", result.qualifier)
        if result.value is None and "B" in result.flags:
            row.put("note", "A blank's reach makes it a non-detect, at the level that was found.")
        elif not result.problem and row["result"].value is not None:
            stated = row.put("engine", _NOT_DETECTED if result.value is None else result.value)
            close = call("ABS", call("N", row["result"]) - call("N", stated)) <= call("N", stated) * _AGREEMENT
            row.put("agrees", call("IF", close, "Yes", "NO"))


def _converted(value: Term, unit: str, reading: Reading) -> Term:
    size = convert(1.0, unit, reading.unit, reading.channel.analyte.molecular_weight)
    return value if size == 1 else value / round(1 / size) if size < 1 and round(1 / size) * size == 1 else value * size
