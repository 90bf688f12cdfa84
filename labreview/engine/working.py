"""The arithmetic behind one result, step by step with the numbers put in."""

from collections.abc import Iterator

from labreview.chemistry import headspace
from labreview.chemistry.rounding import plain
from labreview.engine.casework import Casework
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Review, Step
from labreview.engine.phrases import model_name
from labreview.engine.preparation import gas_partition, soil_extract
from labreview.engine.quantitation import Reading
from labreview.engine.ranges import marker_times, range_windows
from labreview.engine.results import Outcome
from labreview.methods.plan import convert

_Steps = Iterator[Step]


def working(inputs: ReviewInput, review: Review, sample: str, analyte: str) -> list[Step]:
    """From the peak to the reported figure. A result that the review lacks raises `KeyError`."""
    result = next((r for r in review.results if (r.sample, r.analyte) == (sample, analyte)), None)
    if result is None:
        raise KeyError(f"There is no result for {analyte} in sample {sample}.")
    case = Casework(inputs)
    outcome = case.outcomes(next(s for s in inputs.samples if s.lab_id == sample))[analyte]
    steps = list(_Working(case, outcome).steps())
    if result.problem:
        return [*steps, Step(label="Reported", formula=result.problem, numbers=result.reported)]
    reading = outcome.reading
    if result.mdl is not None and reading and (mdl := case.standing.current_mdl(reading.slot, reading.channel)):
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


def _n(value: float | None) -> str:
    text = plain(value or 0.0, 6)
    return f"({text})" if text.startswith("-") else text


class _Working:
    def __init__(self, case: Casework, outcome: Outcome) -> None:
        self._case, self._outcome, self._method = case, outcome, case.book.method
        self._unit = case.book.unit(outcome.sample.matrix)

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
        yield from self._area(reading)
        if reading.problem:
            return
        yield from self._curve(reading)
        yield from self._dilution(reading)
        if self._method.arithmetic == "headspace":
            yield from self._gas(reading)
        else:
            yield from self._soil(reading) if reading.slot.matrix == "soil" else self._water(reading)
        if outcome.source:
            yield from self._adjustment(outcome.source)
        if not outcome.problem:
            yield from self._limit(reading)

    def _injection(self, reading: Reading) -> _Steps:
        case, slot = self._case, reading.slot
        others = [case.readings(other)[reading.channel] for other in case.analyses[slot.injection.sample]]
        if len(others) > 1:
            chosen = (slot.injection.sample, reading.channel) in case.rulings.chosen
            rule = "the least diluted within range, the latest among equals; if none is within range, the most diluted"
            states = "; ".join(
                f"{r.slot.name}: "
                + ("no result" if r.problem else f"dilution {_n(r.dilution_factor)}{', over range' * r.over_range}")
                for r in others
            )
            yield self._step(
                "", f"Injection {slot.name} is reported", "chosen by a reviewer" if chosen else rule, states
            )

    def _area(self, reading: Reading) -> _Steps:
        bench, slot, channel, peak = self._case.bench, reading.slot, reading.channel, reading.peak
        where = f"injection {slot.name}, {channel.detector}"
        if peak is None:
            if not reading.problem:
                rejected = channel in bench.rejected_peaks.get(slot, ())
                yield self._step(
                    "", "Peak area", "a reviewer rejected the peak" if rejected else "no peak was found", where
                )
            return
        if reading.summed:
            start, end = range_windows(self._method, marker_times(bench, slot))[channel.name]
            numbers = f"{where}: {reading.summed} from {_n(start)} to {_n(end)} min"
            yield self._step(
                "window", "Range area", "sum of the peaks in the window, less any surrogate", numbers, peak.area
            )
        else:
            at = f", at {_n(peak.rt)} min" if peak.rt is not None else ""
            label = "Range area" if channel.components else "Peak area"
            yield self._step("", label, "integrated by hand" if peak.manual else "as integrated", where + at, peak.area)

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
        source = f"{self._case.calibration_label(reading.fit.series)}: {model}, {curve.n} standards"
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

    def _dilution(self, reading: Reading) -> _Steps:
        injection, series = reading.slot.injection, reading.slot.series
        formula, numbers = "dilution", _n(injection.dilution)
        if series and (usual := self._case.curves.injection_ul(series)) and injection.injection_ul:
            formula += " × calibration's injection µL / this injection's µL"
            numbers += f" × {_n(usual)} / {_n(injection.injection_ul)}"
        elif reading.slot.matrix == "soil":
            nominal = _n(self._method.constants["nominal_extract_ul"])
            formula += f" × {nominal} / extract µL; for the flag D, since the result's formula includes it"
            numbers += f" × {nominal} / {_n(injection.extract_ul)}"
        yield self._step("dilution", "Dilution factor", formula, numbers, reading.dilution_factor)

    def _gas(self, reading: Reading) -> _Steps:
        injection, analyte, constants = reading.slot.injection, reading.channel.analyte, self._method.constants
        shares, degrees = gas_partition(self._case.book, reading.slot, reading.channel), injection.temperature_c or 0.0
        kelvin, weight = constants.get("kelvin", headspace.KELVIN), _n(analyte.molecular_weight)
        volume = _n(constants.get("molar_volume_l", headspace.MOLAR_VOLUME_L))
        moles = _n(constants.get("water_mol_per_l", headspace.WATER_MOL_PER_L))
        cold, low = max(point for point in analyte.henry if point[0] <= degrees)
        warm, high = min(point for point in analyte.henry if point[0] >= degrees)
        label = f"Henry's constant at {_n(degrees)} °C"
        if cold == warm:
            yield self._step("result", label, "from the method's table", "", shares.henry)
        else:
            numbers = f"{_n(low)} + ({_n(high)} - {_n(low)}) × ({_n(degrees)} - {_n(cold)}) / ({_n(warm)} - {_n(cold)})"
            yield self._step("result", label, "interpolated in the method's table", numbers, shares.henry)
        numbers = f"{weight} × {_n(kelvin)} / ({volume} × {_n(kelvin + degrees)})"
        yield self._step(
            "result", "Density of the gas", f"MW × {_n(kelvin)} / ({volume} × T)", numbers, shares.density, "g/L"
        )
        if (ppmv := reading.found) is None:
            return
        gas, water = ppmv * shares.in_headspace, ppmv * shares.in_water
        numbers = (
            f"{_n(ppmv)} × {_n(shares.density)} × {_n(injection.headspace_ml)} / ({_n(injection.water_ml)} × 1000)"
        )
        yield self._step(
            "result", "In the headspace", "ppmv × density × headspace mL / (water mL × 1000)", numbers, gas, "mg/L"
        )
        numbers = f"{_n(ppmv)} × {moles} × {weight} / ({_n(shares.henry)} × 1000)"
        yield self._step("result", "In the water", f"ppmv × {moles} × MW / (H × 1000)", numbers, water, "mg/L")
        numbers = f"({_n(gas)} + {_n(water)}) × {_n(reading.dilution_factor)}"
        yield from self._result(reading, "(in the headspace + in the water) × dilution factor", numbers, "mg/L")

    def _water(self, reading: Reading) -> _Steps:
        numbers = f"{_n(reading.found)} × {_n(reading.dilution_factor)}"
        yield from self._result(reading, "as injected × dilution factor", numbers, "ug/L")

    def _soil(self, reading: Reading) -> _Steps:
        injection, extract = reading.slot.injection, soil_extract(reading.slot)
        weight, moisture = _n(injection.wet_weight_g), _n(extract.moisture_pct)
        numbers = f"{_n(injection.methanol_ml)} + {_n(injection.added_ml)} + {weight} × {moisture} / 100"
        formula = "methanol mL + added mL + wet weight × moisture / 100"
        yield self._step("result", "Extract volume, Vt", formula, numbers, extract.volume_ml, "mL")
        numbers = f"{weight} × (1 - {moisture} / 100)"
        yield self._step(
            "result", "Dry weight, Wd", "wet weight × (1 - moisture / 100)", numbers, extract.dry_weight_g, "g"
        )
        purge = _n(self._method.constants["purge_volume_ul"])
        numbers = (
            f"{_n(reading.found)} × {_n(injection.dilution)} × ({purge} / {_n(extract.purged_ul)}) × "
            f"{_n(extract.volume_ml)} / {_n(extract.dry_weight_g)} / 1000"
        )
        yield from self._result(
            reading, f"as injected × dilution × ({purge} / extract µL) × Vt / Wd / 1000", numbers, "mg/kg"
        )

    def _result(self, reading: Reading, formula: str, numbers: str, unit: str) -> _Steps:
        if reading.value is None:
            return
        value = convert(reading.value, self._unit, unit)
        yield self._step(
            "result", reading.channel.name if self._outcome.source else "In the sample", formula, numbers, value, unit
        )
        if unit != self._unit:
            numbers = f"{_n(value)} × {_n(convert(1, unit, self._unit))}"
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
        if not reading.fit:
            return
        floor, unit = reading.fit.floor, self._method.calibration_unit
        lowest, numbers = "lowest standard", _n(floor)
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
