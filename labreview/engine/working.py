"""The arithmetic behind one result, step by step with the numbers put in."""

from collections.abc import Iterator

from labreview.chemistry.formulas import Written
from labreview.chemistry.formulas import number as _n
from labreview.engine import selection
from labreview.engine.analysis import Analysis
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Review, Step
from labreview.engine.phrases import model_name
from labreview.engine.preparation import Figures
from labreview.engine.quantitation import Reading
from labreview.engine.ranges import marker_times, range_windows
from labreview.engine.records import Sample
from labreview.engine.results import Outcome
from labreview.methods.bench import BENCH_COLUMNS, STANDARDS
from labreview.methods.plan import convert

_Steps = Iterator[Step]


def working(inputs: ReviewInput, review: Review, sample: str, analyte: str) -> list[Step]:
    """From the peak to the reported figure. A result that the review lacks raises `KeyError`."""
    result = next((r for r in review.results if (r.sample, r.analyte) == (sample, analyte)), None)
    if result is None:
        raise KeyError(f"There is no result for {analyte} in sample {sample}.")
    work = Analysis(inputs)
    outcome = work.outcomes(next(s for s in inputs.samples if s.lab_id == sample))[analyte]
    steps = list(_Working(work, outcome).steps())
    if result.problem:
        return [*steps, Step(label="Reported", formula=result.problem, numbers=result.reported)]
    reading = outcome.reading
    if result.value is None and outcome.value is not None and "B" in result.flags:
        formula = "the project reports a detect within a blank's reach as a non-detect, at the level found"
        steps.append(
            Step(label="Limit raised by a blank", formula=formula, value=result.reporting_limit, unit=result.unit)
        )
    if result.mdl is not None and reading and (mdl := work.studies.current_mdl(reading.slot, reading.channel)):
        source = f"of study {mdl.study}" if mdl.study else "on file"
        formula = f"MDL {source}, in effect from {mdl.effective}, scaled as the sample was"
        steps.append(Step(label="Detection limit", formula=formula, value=result.mdl, unit=result.unit))
    if result.uncertainty is not None and result.value:
        numbers = f"{_n(result.value)} × {_n(100 * result.uncertainty / result.value)}%"
        steps.append(
            Step(
                label="Expanded uncertainty",
                formula="result × U",
                numbers=numbers,
                value=result.uncertainty,
                unit=result.unit,
            )
        )
    rule = (
        "3 significant figures, half to even"
        if result.value is not None
        else "a non-detect is < and its reporting limit"
    )
    return [*steps, Step(label="Reported", formula=rule, numbers=f"{result.reported} {result.unit}")]


def measurement_working(inputs: ReviewInput, injection: str, analyte: str, detector: str = "") -> list[Step]:
    """From the peak to the concentration, in any injection by its key. One that has none raises `KeyError`."""
    work = Analysis(inputs)
    slot, channel = work.bench.slots[injection], work.book.find(analyte, detector)
    if channel is None or slot.injection.foreign or slot.type == "tune":
        raise KeyError(f"There is no measurement of {analyte} in injection {injection}.")
    reading = work.readings(slot)[channel]
    outcome = Outcome(Sample(lab_id=""), channel.name, reading, problem=reading.problem)
    steps = list(_Working(work, outcome).measured(reading))
    return [*steps, Step(label="No result", formula=reading.problem)] if reading.problem else steps


class _Sheet:
    """A preparation's figures with their names, keeping each line that is worked out."""

    def __init__(self, figures: Figures) -> None:
        self._figures, self.as_received = figures, figures.as_received
        self.lines: dict[str, tuple[str, Written]] = {}

    def bench(self, column: str) -> Written:
        return Written(self._figures.bench(column), BENCH_COLUMNS[column].symbol)

    def constant(self, key: str) -> Written:
        return Written(self._figures.constant(key))

    def moisture(self) -> Written:
        return Written(self._figures.moisture(), "moisture")

    def molecular_weight(self) -> Written:
        return Written(self._figures.molecular_weight(), "MW")

    def henry(self) -> Written:
        table, degrees = self._figures.analyte.henry, self._figures.bench("temperature_c")
        cold, low = map(_n, max(point for point in table if point[0] <= degrees))
        warm, high = map(_n, min(point for point in table if point[0] >= degrees))
        formula = "from the method's table" if cold == warm else "interpolated in the method's table"
        numbers = f"{low} + ({high} - {low}) × ({_n(degrees)} - {cold}) / ({warm} - {cold})" * (cold != warm)
        return self.line("henry", Written(self._figures.henry(), formula, numbers), f" at {_n(degrees)} °C")

    def line(self, key: str, value: Written, note: str = "") -> Written:
        line = self._figures.preparation.lines[key]
        self.lines[key] = (line.label + note, value)
        return Written(value.value, line.symbol)


class _Working:
    def __init__(self, work: Analysis, outcome: Outcome) -> None:
        self._work, self._outcome, self._method = work, outcome, work.book.method
        self._unit = outcome.reading.unit if outcome.reading else work.book.unit(outcome.sample.matrix)

    def _step(
        self, topic: str, label: str, formula: str, numbers: str, value: float | None = None, unit: str = ""
    ) -> Step:
        section = self._method.sections.get(topic, "")
        return Step(label=label, formula=formula, numbers=numbers, value=value, unit=unit, section=section)

    def steps(self) -> _Steps:
        outcome, reading = self._outcome, self._outcome.reading
        if reading is None:
            yield from self._total() if outcome.parts else ()
            return
        yield from self._injection(reading)
        yield from self.measured(reading)

    def measured(self, reading: Reading) -> _Steps:
        yield from self._area(reading)
        if reading.problem:
            return
        yield from self._curve(reading)
        if reading.peak and reading.peak.amount is not None and not reading.by_data_system:
            unit = self._method.calibration_unit
            yield self._step("", "The data system's amount", "from its file, to compare", "", reading.peak.amount, unit)
        yield from self._preparation(reading)
        if self._outcome.source:
            yield from self._adjustment(self._outcome.source)
        if not self._outcome.problem and reading.limit:
            yield from self._limit(reading)

    def _injection(self, reading: Reading) -> _Steps:
        work, slot = self._work, reading.slot
        others = [work.readings(other)[reading.channel] for other in work.analyses[slot.injection.sample]]
        if len(others) > 1:
            chosen = (slot.injection.sample, reading.channel) in work.decided.chosen
            rule = selection.WHY_BY_DILUTION
            if work.book.edition.evidence_decides:
                rule = "the higher of two that disagree" if selection.disagreement(others) else selection.WHY
            states = "; ".join(
                f"{r.slot.name}: "
                + ("no result" if r.problem else f"dilution {_n(r.dilution_factor)}{', over range' * r.over_range}")
                for r in others
            )
            yield self._step(
                "", f"Injection {slot.name} is reported", "chosen by a reviewer" if chosen else rule, states
            )

    def _area(self, reading: Reading) -> _Steps:
        bench, slot, channel, peak = self._work.bench, reading.slot, reading.channel, reading.peak
        where = f"injection {slot.name}, {channel.detector}"
        if peak is None:
            if not reading.problem:
                rejected = channel in bench.rejected_peaks.get(slot, ())
                yield self._step(
                    "", "Peak area", "a reviewer rejected the peak" if rejected else "no peak was found", where
                )
            return
        if reading.by_data_system:
            unit = self._method.calibration_unit
            yield self._step("", "As injected", "the data system calculated it", where, reading.found, unit)
        elif reading.summed:
            start, end = range_windows(self._method, marker_times(bench, slot))[channel.name]
            numbers = f"{where}: {reading.summed} from {_n(start)} to {_n(end)} min"
            yield self._step(
                "window", "Range area", "sum of the peaks in the window, less any surrogate", numbers, peak.area
            )
        else:
            at = f", at {_n(peak.rt)} min" if peak.rt is not None else ""
            label = "Range area" if channel.components else "Peak area"
            how = ("integrated by hand" if peak.manual else "as integrated") + "; the detector saturated" * peak.clipped
            yield self._step("", label, how, where + at, peak.area)

    def _curve(self, reading: Reading) -> _Steps:
        if not (reading.fit and (curve := reading.fit.curve) and reading.peak and reading.peak.area):
            return
        response, name, unit = reading.peak.area, "area", self._method.calibration_unit
        standard = reading.channel.internal_standard
        if standard and reading.standard_area:
            response, name = response / reading.standard_area, "area ratio"
            numbers = f"{_n(reading.peak.area)} / {_n(reading.standard_area)}"
            yield self._step(
                "curve", f"Area ratio to {standard.name}", "area / internal standard's area", numbers, response
            )
        slope = {"average": "mean response factor", "lowest_standard": "lowest standard's response factor"}.get(
            curve.model, "slope"
        )
        model = model_name(curve.model, curve.weighting)
        source = f"{reading.fit.calibration.label}: {model}, {curve.n} standards"
        if reading.fit.number:
            source += f"; curve {reading.fit.number}, the first whose range reaches the response or else the last, "
            source += f"up to {_n(reading.fit.highest)} {unit}"
        yield self._step(
            "curve",
            "Calibration",
            slope if curve.parameters == 1 else "slope of the fitted curve at zero",
            source,
            curve.slope,
        )
        if curve.parameters == 1:
            formula, numbers = f"{name} / {slope}", f"{_n(response)} / {_n(curve.slope)}"
        elif curve.parameters == 2:
            formula, numbers = (
                f"({name} - intercept) / slope",
                f"({_n(response)} - {_n(curve.intercept)}) / {_n(curve.slope)}",
            )
        else:
            cubed = curve.parameters > 3
            formula = f"the x on the rising branch of {name} = a + b x + c x²{' + d x³' * cubed}"
            numbers = f"{_n(response)} = {_n(curve.intercept)} + {_n(curve.slope)} x + {_n(curve.quadratic)} x²"
            numbers += f" + {_n(curve.cubic)} x³" * cubed
        if standard and reading.found is not None:
            ratio = reading.found / reading.scale
            yield self._step("curve", "Concentration ratio", formula, numbers, ratio)
            formula = "concentration ratio × internal standard's concentration"
            yield self._step(
                "result", "As injected", formula, f"{_n(ratio)} × {_n(reading.scale)}", reading.found, unit
            )
        else:
            yield self._step("curve", "As injected", formula, numbers, reading.found, unit)

    def _preparation(self, reading: Reading) -> _Steps:
        curves, slot = self._work.curves, reading.slot
        dilution = nominal = Written(slot.injection.dilution, "dilution")
        if (usual := curves.usual_volume(slot.calibration)) and (volume := curves.volume(slot)):
            symbol = BENCH_COLUMNS[curves.arithmetic.volume].symbol
            dilution = dilution * Written(usual, f"the standards' {symbol}") / Written(volume, symbol)
        if slot.type in STANDARDS or slot.type == "solvent_blank":
            if dilution.value != 1 and reading.found is not None:
                whole = Written(reading.found, "as injected") * dilution
                yield self._step("dilution", "Before dilution", whole.formula, whole.numbers, whole.value, self._unit)
            return
        figures = Figures(self._work.bench, slot, reading.channel)
        preparation, sheet = figures.preparation, _Sheet(figures)
        if curves.among_the_standards(slot) and dilution.value != nominal.value:
            yield self._step(
                "dilution", "Scaled to the standards' volume", dilution.formula, dilution.numbers, dilution.value
            )
        factor = preparation.dilution_factor(sheet, nominal if curves.among_the_standards(slot) else dilution)
        yield self._step("dilution", "Dilution factor", factor.formula, factor.numbers, factor.value)
        if reading.found is None or reading.value is None:
            return
        result = preparation.result(sheet, Written(reading.found, "as injected"), Written(dilution.value, "dilution"))
        for key, (label, line) in sheet.lines.items():
            yield self._step("result", label, line.formula, line.numbers, line.value, preparation.lines[key].unit)
        label, unit = reading.channel.name if self._outcome.source else "In the sample", preparation.unit
        yield self._step("result", label, result.formula, result.numbers, result.value, unit)
        if unit != self._unit:
            numbers = (
                f"{_n(result.value)} × {_n(convert(1, unit, self._unit, reading.channel.analyte.molecular_weight))}"
            )
            yield self._step("", "In the reporting unit", f"{unit} to {self._unit}", numbers, reading.value, self._unit)

    def _adjustment(self, source: Outcome) -> _Steps:
        if (left := source.value) is None:
            yield self._step("adjustment", "Adjustment", f"none, since {source.name} is a non-detect", "")
            return
        for part in self._outcome.parts:
            label = f"Less {part.name}"
            if part.problem:
                yield self._step("adjustment", label, "it has no result to subtract", "")
                return
            if part.value is None:
                yield self._step("adjustment", label, "a non-detect is not subtracted", "", left, self._unit)
            else:
                numbers, left = f"{_n(left)} - {_n(part.value)}", left - part.value
                yield self._step("adjustment", label, "so far - its reported result", numbers, left, self._unit)

    def _limit(self, reading: Reading) -> _Steps:
        if reading.stated_limit or not reading.fit:
            formula = (
                "the method's or the project's, scaled as the sample was" if reading.stated_limit else "lowest level"
            )
            yield self._step("reporting_limit", "Reporting limit", formula, "", reading.limit, self._unit)
            return
        first = self._work.curves.fit(reading.fit.calibration, reading.channel)
        floor, unit = first.floor, self._method.calibration_unit
        lowest, numbers = "lowest standard" + " that reads back" * first.raised, _n(floor)
        if reading.channel.components:
            times = self._method.constants["range_limit_factor"]
            lowest, numbers = f"{_n(times)} × lowest standard of one component", f"{_n(times)} × {_n(floor / times)}"
        formula = f"{lowest} × this sample's {self._unit} for each {unit} injected"
        yield self._step(
            "reporting_limit",
            "Reporting limit",
            formula,
            f"{numbers} × {_n(reading.factor)}",
            reading.limit,
            self._unit,
        )

    def _total(self) -> _Steps:
        outcome = self._outcome
        for part in outcome.parts:
            state = (
                "it has no result"
                if part.problem
                else "its reported result"
                if part.value
                else "a non-detect adds nothing"
            )
            yield self._step("total", part.name, state, "", part.value, self._unit if part.value else "")
        if outcome.value:
            numbers = " + ".join(_n(part.value) for part in outcome.parts if part.value)
            yield self._step("total", outcome.name, "sum of the detects", numbers, outcome.value, self._unit)
        if not outcome.problem:
            numbers = ", ".join(_n(part.limit) for part in outcome.parts)
            yield self._step("", "Reporting limit", "the highest of the members'", numbers, outcome.limit, self._unit)
