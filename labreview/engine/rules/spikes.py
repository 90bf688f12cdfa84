"""Accuracy and precision: surrogates, control samples, matrix spikes and duplicates."""

from collections.abc import Callable
from functools import partial

from labreview.chemistry.rounding import compare, plain, within
from labreview.engine.analysis import Analysis
from labreview.engine.bench import NoFigureError
from labreview.engine.checking import Checker, Touched
from labreview.engine.outputs import Check
from labreview.engine.phrases import listing, shown
from labreview.engine.quantitation import Reading
from labreview.engine.records import Sample
from labreview.engine.results import Outcome
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot
from labreview.methods.bench import CONTROL_SAMPLES, MATRIX_SPIKES, SPIKES, STANDARDS
from labreview.methods.catalogue import IMPRECISE, RECOVERED, rule

_RECOVERY = {"low": "Lowest recovery, %*", "high": "Highest recovery, %*", "severe": "Far out under, %"}
_SURROGATE = _RECOVERY | {"wet_pct": "Moisture that excuses reanalysis is over, %"}
_MATRIX_SPIKE = _RECOVERY | {"parent_multiple": "Only warn where the parent is over, × spike"}
_CONTROL = _RECOVERY | {"marginal_analytes": "Marginal exceedances allowed, analytes"}
_CONTROL |= {"marginal_points": "Marginal means beyond a limit by at most, points"}
_COMPONENT = {"low": "Lowest recovery, %*", "high": "Highest, %*"}
_RPD = {"high": "Highest RPD, %*"}
_DUPLICATE = _RPD | {"rl_multiple": "Judged where a result exceeds this many times its reporting limit"}
_USUAL = {"low": 70, "high": 130, "severe": 10}
_ANY_RECOVERY = 1e-9
_CLEARLY_PRESENT = 5  # times the reporting limit
_ABSENT = IMPRECISE | {"nondetect_severe": "UJ"}  # a non-detect is judged only beside a clear detect
_Recovery = tuple[float, dict[str, float | None]]
_Pair = tuple[float, float, Slot] | None  # two concentrations and the second's injection; None: not to be judged


def _parent_share(work: Analysis, slot: Slot, channel: Channel) -> tuple[float, Reading | None]:
    """What the parent brings to a matrix spike: its reported result or, for a range, its peaks of the components."""
    if slot.type not in MATRIX_SPIKES or not slot.parent or channel.role == "surrogate":
        return 0.0, None
    parent = work.outcomes(slot.parent)[channel.name]
    if parent.problem or not (reading := parent.reading):
        raise NoFigureError("the parent sample has no result")
    if not (channel.components and reading.fit and reading.fit.curve):
        return parent.value or 0.0, reading
    area = work.bench.component_area(reading.slot, channel, like=slot)
    found = reading.fit.curve.concentration(area) if area else None
    return max(found or 0.0, 0.0) * reading.factor, reading


def recovery_of(work: Analysis, slot: Slot, channel: Channel) -> _Recovery:
    parent, source = _parent_share(work, slot, channel)
    found, added = work.readings.against_standard(slot, channel)
    figures: dict[str, float | None] = {"parent": parent, "added": added, "found": found}
    if (preparation := work.bench.preparation(slot)) and "henry" in preparation.lines and slot.type not in STANDARDS:
        reading = work.readings(slot)[channel]  # Region 1's Attachment C works in ppmv of undiluted headspace
        per_ppmv = reading.factor / reading.dilution_factor
        before = parent / (source.factor / source.dilution_factor) if source else 0.0
        figures |= {"parent_ppmv": before, "added_ppmv": added / per_ppmv, "found_ppmv": found / per_ppmv}
        figures["recovery_by_ppmv"] = 100 * (found - before * per_ppmv) / added
    return 100 * (found - parent) / added, figures


def _recovery_limits(at: Checker, slot: Slot, channel: Channel) -> tuple[float, float]:
    """The project's; or the laboratory's, from its history; or the method's. A CCV/LCS has the CCV's (8260D 9.6)."""
    book, limits = at.work.book, at.limits
    if at.name == "lcs_recovery" and slot.type == "ccv" and (ccv := book.limits("ccv", channel)):
        limits = {"low": max(100 - ccv["difference"], 0), "high": 100 + ccv["difference"]}
    elif own := at.work.studies.recovery_limit(at.name, slot, channel):
        limits = {"low": own.low, "high": own.high} | book.planned(at.name, channel)
    return limits["low"], limits["high"]


def _judge_recovery(at: Checker, slot: Slot, channel: Channel, recovery: _Recovery, touches: Touched | None) -> Check:
    (value, figures), (low, high) = recovery, _recovery_limits(at, slot, channel)
    criterion = ""
    if not low and at.work.book.edition.general_rules:  # the D, for detected, of 624.1's Table 7
        criterion, low = f"above zero and at most {plain(high)}%", _ANY_RECOVERY
    amounts = f"{plain(figures['found'] or 0.0)} {at.work.readings(slot)[channel].unit} found, "
    amounts += f"{plain(figures['added'] or 0.0)} added" + (
        f" to {plain(figures['parent'])}" if figures["parent"] else ""
    )
    says = f"The recovery of {channel.label} in {slot.label} was {shown(value, low, high)}% ({amounts})"
    return at.within(
        value, low, high, "%", says, touches or (), criterion, "warn" if touches is None else "fail", figures=figures
    )


@rule("Surrogate recovery", "sample", RECOVERED, _SURROGATE, general=_USUAL, rerun=True)
def surrogate_recovery(work: Analysis, check: Checker) -> None:
    """%R = 100 found / added. It touches the analytes tied to the surrogate (MassDEP VPH §10.4.1; D5790 §14.3.3)."""
    for slot in work.scope.prepared:
        for at, channel, recovery in check.each(slot, work.book.surrogates, recovery_of):
            if work.book.edition.diluted_out and _diluted_out(work, work.readings(slot)[channel]):
                message = (
                    f"{channel.label} in {slot.label} was diluted out: what was added lies under the lowest standard"
                )
                at.warn(f"{message}, so its recovery was not judged.")
                continue
            found = _judge_recovery(at, slot, channel, recovery, work.results([slot], work.book.tied_to(channel)))
            if found.status == "fail" and "wet_pct" in at.limits and slot.type == "sample":
                found.message += f" {_reanalysis(work, at, slot, channel, recovery[0])}"


def _diluted_out(work: Analysis, reading: Reading) -> bool:
    as_injected = (work.readings.true_value(reading) or 0.0) / reading.factor
    return bool(
        reading.fit and compare(reading.dilution_factor, 1) > 0 and compare(as_injected, reading.fit.lowest) < 0
    )


def _reanalysis(work: Analysis, at: Checker, slot: Slot, channel: Channel, recovery: float) -> str:
    """When a failed surrogate need not be run again (MassDEP VPH §10.4.1)."""
    moisture = (slot.sample and slot.matrix == "soil" and slot.sample.moisture_pct) or 0.0
    wet, floor = at.limits["wet_pct"], at.limits.get("severe", 0)
    if compare(moisture, wet) > 0 and compare(recovery, floor) > 0:
        return f"No reanalysis is needed: moisture is over {plain(wet)}% and recovery over {plain(floor)}%."
    tied = [work.readings(slot)[other] for other in work.book.tied_to(channel)]
    if compare(recovery, at.limits["high"]) >= 0 and not any(reading.detected or reading.problem for reading in tied):
        return "No reanalysis is needed: recovery is high and nothing tied to this surrogate was detected."
    if later := [other.name for other in work.analyses[slot.injection.sample] if other.place > slot.place]:
        return f"Reanalysis is needed, and the sample was run again as injection {listing(later)}."
    return "Reanalysis is needed, unless the chromatogram shows plain interference."


def _in_batch(work: Analysis, slot: Slot, channel: Channel) -> Touched:
    return work.results(work.in_batch(slot.batch), [channel])


def _in_parent(work: Analysis, slot: Slot, channel: Channel) -> Touched:
    return work.results(work.analyses.get(slot.injection.sample, ()), [channel])


@rule("Laboratory control sample recovery", "batch", RECOVERED, _CONTROL, general=_USUAL, rerun=True)
def lcs_recovery(work: Analysis, check: Checker) -> None:
    """%R = 100 found / added. It touches that analyte in the batch (Region 1 §10.8; MassDEP VPH §10.4.2.3)."""
    for slot in work.scope.of_type(*CONTROL_SAMPLES):
        judged = check.each(slot, work.book.judged, recovery_of)
        made = [_judge_recovery(at, slot, channel, r, _in_batch(work, slot, channel)) for at, channel, r in judged]
        _allow_marginal(check, [each for each in made if each.status == "fail"])


def _allow_marginal(check: Checker, failed: list[Check]) -> None:
    """A long list may have a few analytes just outside. They need no action, and still qualify (8000D 9.6.4.1)."""
    points, most = check.limits.get("marginal_points", 0), check.limits.get("marginal_analytes", 0)
    marginal = [
        each for each in failed if within(each.value or 0.0, (each.low or 0) - points, (each.high or 0) + points)
    ]
    for each in marginal if len(marginal) <= most else ():
        each.status = "warn"
        each.message += f" This is a marginal exceedance, of which {plain(most)} may pass without corrective action."


@rule("Laboratory control sample precision", "batch", IMPRECISE, _RPD, general={"high": 30})
def lcs_rpd(work: Analysis, check: Checker) -> None:
    """RPD = 100 |LCS - LCSD| / their mean. It touches that analyte in the batch (MassDEP VPH §10.4.2.4)."""
    _spike_rpds(work, check, "lcs", _in_batch)


@rule("Recovery of single components", "batch", limits=_COMPONENT, per="component")
def component_recovery(work: Analysis, check: Checker) -> None:
    """%R of each compound that calibrates a range, in an LCS (MassDEP VPH §10.4.2.3)."""
    for slot in work.scope.of_type(*CONTROL_SAMPLES):
        for at, channel, recovery in check.each(slot, work.book.components, recovery_of):
            _judge_recovery(at, slot, channel, recovery, None)


@rule("Matrix spike recovery", "batch", RECOVERED, _MATRIX_SPIKE, general=_USUAL | {"parent_multiple": 4})
def ms_recovery(work: Analysis, check: Checker) -> None:
    """%R = 100 (spiked - parent) / added. It touches the parent, unless that swamps the spike (Region 1 §10.6)."""
    for slot in work.scope.of_type(*MATRIX_SPIKES):
        for at, channel, recovery in check.each(slot, work.book.judged, recovery_of):
            multiple, parent, added = at.limits.get("parent_multiple"), recovery[1]["parent"], recovery[1]["added"]
            swamped = multiple is not None and parent and added and compare(parent, multiple * added) > 0
            found = _judge_recovery(at, slot, channel, recovery, () if swamped else _in_parent(work, slot, channel))
            if swamped and found.status == "fail":
                found.status = "warn"
                found.message += (
                    f" The parent holds over {plain(multiple or 0)} times the spike, so nothing is qualified."
                )


@rule("Matrix spike precision", "batch", IMPRECISE, _RPD, general={"high": 30})
def ms_rpd(work: Analysis, check: Checker) -> None:
    """RPD = 100 |MS - MSD| / their mean, of concentrations. It touches the parent (Region 1 §10.7)."""
    _spike_rpds(work, check, "ms", _in_parent)


def _judge_rpd(check: Checker, channel: Channel, label: str, pair: _Pair, touches: Touched) -> None:
    if pair:
        (first, second, slot), at = pair, check.on(pair[2], channel)
        rpd, high = 200 * abs(first - second) / (first + second), at.limits["high"]
        amounts = f"{plain(first)} and {plain(second)} {check.work.book.unit(slot.matrix)}"
        says = f"The RPD of {channel.label} between {label} was {shown(rpd, high)}% ({amounts})"
        at.qualify(
            at.within(rpd, None, high, "%", says, figures={"first": first, "second": second}), touches, severe=True
        )


def _spiked_pair(first: Slot, work: Analysis, second: Slot, channel: Channel) -> _Pair:
    if not work.bench.amount(second, channel):
        return None  # its recovery says that it was not spiked
    one, other = (max(work.readings(slot)[channel].figure(), 0.0) for slot in (first, second))
    if (first.type in STANDARDS) != (second.type in STANDARDS):  # a CCV/LCS is read as injected
        one *= work.readings.against_standard(second, channel)[1] / work.readings.against_standard(first, channel)[1]
    if not one + other:
        raise NoFigureError("it was found in neither")
    return one, other, second


def _spike_rpds(
    work: Analysis, check: Checker, kind: str, touched: Callable[[Analysis, Slot, Channel], Touched]
) -> None:
    spikes = work.scope.of_type(kind)
    for second in work.scope.of_type(f"{kind}d"):
        if not (mates := [s for s in spikes if (s.parent is second.parent if s.parent else s.batch is second.batch)]):
            check.on(second).warn(f"No RPD was calculated for {second.label}: it has no first member.")
            continue
        first = min(mates, key=partial(_distance, second))
        label = f"{first.label} and its duplicate {second.name}"
        for _, channel, pair in check.each(second, work.book.judged, partial(_spiked_pair, first), label):
            _judge_rpd(check, channel, label, pair, touched(work, second, channel))


def _distance(second: Slot, first: Slot) -> tuple[bool, bool, float]:
    """A duplicate goes with the nearest spike before it at the same dilution."""
    later, other = first.hours > second.hours, first.injection.dilution != second.injection.dilution
    return other, later, abs(first.hours - second.hours)


def _detected_pair(check: Checker, parent: Sample, work: Analysis, repeat: Sample | Slot, channel: Channel) -> _Pair:
    first = work.outcomes(parent)[channel.name]
    if isinstance(repeat, Slot):
        reading = work.readings(repeat)[channel]
        value = reading.value if reading.detected else None
        second = Outcome(parent, channel.name, reading, value, reading.limit, problem=reading.problem)
    else:
        second = work.outcomes(repeat)[channel.name]
    if first.problem or second.problem:
        raise NoFigureError("one of the two has no result")
    if not (first.limit and second.limit and second.reading):
        return None
    limits, pair = work.book.limits(check.name, channel), (first, second)

    def above(multiple: float) -> list[bool]:
        return [compare(each.value or 0.0, multiple * (each.limit or 0.0)) > 0 for each in pair]

    judged = all(above(limits.get("rl_multiple", 0)))
    if work.book.edition.absent_duplicates:
        judged = judged or any(above(limits.get("rl_multiple", _CLEARLY_PRESENT)))
        low, high = sorted(pair, key=lambda each: each.value or 0.0)
        judged = judged and (low.value is not None or (low.limit or 0.0) < (high.value or 0.0))
    return (first.value or first.limit, second.value or second.limit, second.reading.slot) if judged else None


@rule("Laboratory duplicate precision", "batch", _ABSENT, _DUPLICATE, general={"high": 30, "rl_multiple": 5})
def duplicate_rpd(work: Analysis, check: Checker) -> None:
    """RPD = 100 |sample - duplicate| / their mean. It touches the sample (MassDEP VPH §10.4.3.1)."""
    for slot, parent in ((slot, slot.parent) for slot in work.scope.of_type("duplicate") if slot.parent):
        subject = f"sample {parent.lab_id}" if slot.sample else "another SDG's sample"
        label = f"{subject} and its laboratory duplicate {slot.name}"
        for _, channel, pair in check.each(slot, work.book.judged, partial(_detected_pair, check, parent), label):
            _judge_rpd(check, channel, label, pair, _in_parent(work, slot, channel))


@rule("Field duplicate precision", "sdg", _ABSENT, _DUPLICATE, general={"high": 30, "rl_multiple": 5})
def field_duplicate_rpd(work: Analysis, check: Checker) -> None:
    """RPD = 100 |sample - field duplicate| / their mean. It touches both (Region 1 §10.5)."""
    samples = {sample.lab_id: sample for sample in work.samples}
    for repeat in (sample for sample in work.samples if sample.type == "field_duplicate"):
        parent = samples.get(repeat.parent)
        if parent is None or parent is repeat or parent.matrix != repeat.matrix:
            cause = f"its parent is not another {repeat.matrix} sample of the SDG"
            check.on(repeat).warn(f"Field duplicate {repeat.lab_id} was not judged: {cause}.")
            continue
        label = f"sample {parent.lab_id} and its field duplicate {repeat.lab_id}"
        for _, channel, pair in check.each(repeat, work.book.judged, partial(_detected_pair, check, parent), label):
            _judge_rpd(check, channel, label, pair, (work.outcomes(each)[channel.name] for each in (parent, repeat)))


@rule("Source of the spike", "batch")
def spike_source(work: Analysis, check: Checker) -> None:
    """A spike from the calibration's own stock would agree with it even if both were wrong (MassDEP VPH §3.13)."""
    for name, calibration in dict.fromkeys((s.injection.standard, s.calibration) for s in work.scope.of_type(*SPIKES)):
        if calibration is None or not (spike := work.bench.standards.get(name)):
            continue
        stocks = [s for slot in calibration.standards if (s := work.bench.standards.get(slot.injection.standard))]
        lots = {(stock.vendor.casefold(), stock.lot.casefold()) for stock in stocks}
        at, label, own = (
            check.on(calibration, part=name),
            calibration.label,
            (spike.vendor.casefold(), spike.lot.casefold()),
        )
        if spike in stocks or (spike.lot and own in lots):
            at.warn(f"The spike {name} comes from the same source as {label}; it should come from another.")
        elif all(any(one and other and one != other for one, other in zip(own, lot, strict=True)) for lot in lots):
            at.note("pass", f"The spike {name} comes from another vendor or lot than {label}.")
        else:
            fact = f"The source of the spike {name} was not compared with that of {label}"
            at.warn(f"{fact}: a vendor or lot is not recorded.")


@rule("Level of the matrix spike", "batch", limits={"high": "Most % of the highest standard*"})
def spike_level(work: Analysis, check: Checker) -> None:
    """The spiked sample stays well under the highest standard (MassDEP VPH §10.4.3.2)."""
    for slot in work.scope.of_type(*MATRIX_SPIKES):
        for channel in work.book.judged:
            if (reading := work.readings(slot)[channel]).found and reading.highest:
                at, share = check.on(slot, channel), 100 * reading.found / reading.highest
                says = f"{channel.label} in {slot.label} was {shown(share, at.limits['high'])}% of the highest standard"
                at.within(share, None, at.limits["high"], "%", says, otherwise="warn")
