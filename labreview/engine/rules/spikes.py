"""Accuracy and precision: surrogates, control samples, matrix spikes and duplicates."""

from collections.abc import Callable, Iterator
from functools import partial

from labreview.chemistry.rounding import compare, plain
from labreview.engine.bench import NoFigureError
from labreview.engine.casework import Casework
from labreview.engine.outputs import Check, Status
from labreview.engine.phrases import listing, shown
from labreview.engine.quantitation import Reading
from labreview.engine.records import Sample
from labreview.engine.results import Outcome
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot


def _parent_share(case: Casework, slot: Slot, channel: Channel) -> tuple[float, Reading | None]:
    """What the parent brings to a matrix spike: its reported result or, for a range, its peaks of the components."""
    if slot.type not in ("ms", "msd") or not slot.sample or channel.role == "surrogate":
        return 0.0, None
    parent = case.outcomes(slot.sample)[channel.name]
    if parent.problem or not (reading := parent.reading):
        raise NoFigureError("the parent sample has no result")
    if not (channel.components and reading.fit and reading.fit.curve):
        return parent.value or 0.0, reading
    area = case.bench.component_area(reading.slot, channel, like=slot)
    found = reading.fit.curve.concentration(area) if area else None
    return max(found or 0.0, 0.0) * reading.factor, reading


def recovery_figures(case: Casework, slot: Slot, channel: Channel) -> tuple[float, dict[str, float | None]]:
    parent, source = _parent_share(case, slot, channel)
    recovery, found, added = case.readings.recovery(slot, channel, parent)
    figures: dict[str, float | None] = {"parent": parent, "added": added, "found": found}
    if case.book.method.arithmetic == "headspace":  # the guidance's Attachment C, in ppmv of undiluted headspace
        reading = case.readings(slot)[channel]
        per_ppmv = reading.factor / reading.dilution_factor
        before = parent / (source.factor / source.dilution_factor) if source else 0.0
        figures |= {"parent_ppmv": before, "added_ppmv": added / per_ppmv, "found_ppmv": found / per_ppmv}
        figures["recovery_by_ppmv"] = 100 * (found - before * per_ppmv) / added
    return recovery, figures


def _recoveries(
    case: Casework, rule: str, slot: Slot, channels: list[Channel], otherwise: Status = "fail"
) -> Iterator[tuple[Channel, Check]]:
    label, unit = slot.label, case.book.unit(slot.matrix)
    figure = partial(recovery_figures, case, slot)
    for channel, (recovery, figures) in case.each(rule, channels, figure, label, slot=slot):
        limits = case.book.limits(rule, channel)
        low, high, parent = limits["low"], limits["high"], figures["parent"]
        amounts = f"{plain(figures['found'] or 0.0)} {unit} found, {plain(figures['added'] or 0.0)} added"
        amounts += f" to {plain(parent)}" if parent else ""
        statement = f"The recovery of {channel.label} in {label} was {shown(recovery, low, high)}% ({amounts})"
        yield (
            channel,
            case.judge(
                rule,
                statement,
                recovery,
                low=low,
                high=high,
                unit="%",
                otherwise=otherwise,
                slot=slot,
                channel=channel,
                figures=figures,
            ),
        )


def surrogate_recovery(case: Casework) -> None:
    for slot in case.scope.vials:
        for channel, check in _recoveries(case, "surrogate_recovery", slot, case.book.surrogates):
            if check.status == "fail":
                limits, tied = case.book.limits("surrogate_recovery", channel), case.book.tied_to(channel)
                case.qualify_recovery(check, case.reported_from([slot], tied), limits.get("severe"))
                if "wet_pct" in limits and slot.type == "sample":
                    check.message += f" {_reanalysis(case, slot, channel, check)}"


def _reanalysis(case: Casework, slot: Slot, channel: Channel, check: Check) -> str:
    """MassDEP VPH section 10.4.1: when a failed surrogate need not be run again."""
    limits, recovery = case.book.limits("surrogate_recovery", channel), check.value or 0.0
    moisture, floor = (
        (slot.sample and slot.matrix == "soil" and slot.sample.moisture_pct) or 0.0,
        limits.get("severe", 0),
    )
    high = compare(recovery, limits["high"]) >= 0
    if compare(moisture, limits["wet_pct"]) > 0 and compare(recovery, floor) > 0:
        return (
            f"No reanalysis is needed: moisture is over {plain(limits['wet_pct'])}% and recovery over {plain(floor)}%."
        )
    tied = [case.readings(slot)[other] for other in case.book.tied_to(channel)]
    if high and not any(reading.detected or reading.problem for reading in tied):
        return "No reanalysis is needed: recovery is high and nothing tied to this surrogate was detected."
    if later := [other.name for other in case.analyses[slot.injection.sample] if other.place > slot.place]:
        return f"Reanalysis is needed, and the sample was run again as injection {listing(later)}."
    return "Reanalysis is needed, unless the chromatogram shows plain interference."


def _in_batch(case: Casework, slot: Slot, channel: Channel) -> list[Outcome]:
    return case.reported_from((other for other in case.scope.samples if other.batch is slot.batch), [channel])


def _in_parent(case: Casework, slot: Slot, channel: Channel) -> list[Outcome]:
    return case.reported_from(case.analyses[slot.injection.sample], [channel])


def lcs_recovery(case: Casework) -> None:
    for slot in case.scope.of_type("lcs", "lcsd"):
        for channel, check in _recoveries(case, "lcs_recovery", slot, case.book.judged):
            if check.status == "fail":
                severe = case.book.limits("lcs_recovery", channel).get("severe")
                case.qualify_recovery(check, _in_batch(case, slot, channel), severe)


def component_recovery(case: Casework) -> None:
    for slot in case.scope.of_type("lcs", "lcsd"):
        list(_recoveries(case, "component_recovery", slot, case.book.components, "warn"))


def ms_recovery(case: Casework) -> None:
    for slot in case.scope.of_type("ms", "msd"):
        for channel, check in _recoveries(case, "ms_recovery", slot, case.book.judged):
            if check.status != "fail" or not check.figures:
                continue
            limits, parent, added = (
                case.book.limits("ms_recovery", channel),
                check.figures["parent"],
                check.figures["added"],
            )
            if (
                "parent_multiple" in limits
                and parent
                and added
                and compare(parent, limits["parent_multiple"] * added) > 0
            ):
                check.status = "warn"
                check.message += (
                    f" The parent holds over {plain(limits['parent_multiple'])} times the "
                    "spike, so nothing is qualified."
                )
            case.qualify_recovery(check, _in_parent(case, slot, channel), limits.get("severe"))


def _rpds(
    case: Casework, rule: str, label: str, pair: Callable[[Channel], tuple[float, float, Slot] | None], **where: object
) -> Iterator[tuple[Channel, Check]]:
    """`pair` gives the two concentrations and the second's injection, or None for an analyte that is not judged."""
    for channel, values in case.each(rule, case.book.judged, pair, label, **where):
        if values:
            (first, second, slot), high = values, case.book.limits(rule, channel)["high"]
            rpd = 200 * abs(first - second) / (first + second)
            amounts = f"{plain(first)} and {plain(second)} {case.book.unit(slot.matrix)}"
            statement = f"The RPD of {channel.label} between {label} was {shown(rpd, high)}% ({amounts})"
            figures = {"first": first, "second": second}
            yield (
                channel,
                case.judge(rule, statement, rpd, high=high, unit="%", slot=slot, channel=channel, figures=figures),
            )


def _spiked_pair(case: Casework, first: Slot, second: Slot, channel: Channel) -> tuple[float, float, Slot] | None:
    if not case.bench.amount(second, channel):
        return None  # its recovery says that it was not spiked
    one, other = (max(case.readings(slot)[channel].figure(), 0.0) for slot in (first, second))
    if not one + other:
        raise NoFigureError("it was found in neither")
    return one, other, second


def _spike_rpds(
    case: Casework, rule: str, kind: str, touched: Callable[[Casework, Slot, Channel], list[Outcome]]
) -> None:
    for second in case.scope.of_type(f"{kind}d"):
        mates = [
            s for s in case.scope.of_type(kind) if (s.sample is second.sample if s.sample else s.batch is second.batch)
        ]
        if not mates:
            case.note(rule, "warn", f"No RPD was calculated for {second.label}: it has no first member.", slot=second)
            continue
        first = min(mates, key=partial(_distance, second))
        pair = partial(_spiked_pair, case, first, second)
        for channel, check in _rpds(case, rule, f"{first.label} and its duplicate {second.name}", pair, slot=second):
            if check.status == "fail":
                case.qualify(check, touched(case, second, channel))


def _distance(second: Slot, first: Slot) -> tuple[bool, bool, float]:
    """A duplicate goes with the nearest spike before it at the same dilution."""
    return (
        first.injection.dilution != second.injection.dilution,
        first.hours > second.hours,
        abs(first.hours - second.hours),
    )


def lcs_rpd(case: Casework) -> None:
    _spike_rpds(case, "lcs_rpd", "lcs", _in_batch)


def ms_rpd(case: Casework) -> None:
    _spike_rpds(case, "ms_rpd", "ms", _in_parent)


def _detected_pair(
    case: Casework, rule: str, parent: Sample, repeat: Sample | Slot, channel: Channel
) -> tuple[float, float, Slot] | None:
    first = case.outcomes(parent)[channel.name]
    if isinstance(repeat, Slot):
        reading = case.readings(repeat)[channel]
        value = reading.value if reading.detected else None
        second = Outcome(parent, channel.name, reading, value, reading.limit, problem=reading.problem)
    else:
        second = case.outcomes(repeat)[channel.name]
    if first.problem or second.problem:
        raise NoFigureError("one of the two has no result")
    if not (first.value and second.value and first.limit and second.limit and second.reading):
        return None
    multiple = case.book.limits(rule, channel).get("rl_multiple", 0)
    if compare(first.value, multiple * first.limit) <= 0 or compare(second.value, multiple * second.limit) <= 0:
        return None
    return first.value, second.value, second.reading.slot


def duplicate_rpd(case: Casework) -> None:
    for slot in case.scope.of_type("duplicate"):
        if slot.sample:
            pair = partial(_detected_pair, case, "duplicate_rpd", slot.sample, slot)
            label = f"sample {slot.sample.lab_id} and its laboratory duplicate {slot.name}"
            for channel, check in _rpds(case, "duplicate_rpd", label, pair, slot=slot):
                case.qualify(check, _in_parent(case, slot, channel))


def field_duplicate_rpd(case: Casework) -> None:
    rule, samples = "field_duplicate_rpd", {sample.lab_id: sample for sample in case.bench.samples}
    for repeat in (sample for sample in samples.values() if sample.type == "field_duplicate"):
        parent = samples.get(repeat.parent)
        if parent is None or parent is repeat or parent.matrix != repeat.matrix:
            message = (
                f"Field duplicate {repeat.lab_id} was not judged: its parent is not another "
                f"{repeat.matrix} sample of the SDG."
            )
            case.note(rule, "warn", message, sample=repeat.lab_id)
            continue
        label = f"sample {parent.lab_id} and its field duplicate {repeat.lab_id}"
        pair = partial(_detected_pair, case, rule, parent, repeat)
        for channel, check in _rpds(case, rule, label, pair, sample=repeat.lab_id):
            case.qualify(check, [case.outcomes(sample)[channel.name] for sample in (parent, repeat)])


def spike_source(case: Casework) -> None:
    """A spike from the calibration's own stock would agree with it even if both were wrong."""
    spikes = case.scope.of_type("lcs", "lcsd", "ms", "msd")
    for name, series in dict.fromkeys((slot.injection.standard, slot.series) for slot in spikes):
        if series is None or not (spike := case.bench.standards.get(name)):
            continue
        stocks = [s for slot in series.standards if (s := case.bench.standards.get(slot.injection.standard))]
        lots = {(stock.vendor.casefold(), stock.lot.casefold()) for stock in stocks}
        label, own = case.calibration_label(series), (spike.vendor.casefold(), spike.lot.casefold())
        status: Status = "warn"
        if spike in stocks or (spike.lot and own in lots):
            message = f"The spike {name} comes from the same source as {label}; it should come from another."
        elif all(
            (vendor and own[0] and vendor != own[0]) or (lot and own[1] and lot != own[1]) for vendor, lot in lots
        ):
            status, message = "pass", f"The spike {name} comes from another vendor or lot than {label}."
        else:
            message = (
                f"The source of the spike {name} was not compared with that of {label}: a "
                "vendor or lot is not recorded."
            )
        case.note("spike_source", status, message, series=series, part=name)


def spike_level(case: Casework) -> None:
    for slot in case.scope.of_type("ms", "msd"):
        for channel in case.book.judged:
            reading, high = case.readings(slot)[channel], case.book.limits("spike_level", channel)["high"]
            if reading.found and reading.fit:
                share = 100 * reading.found / reading.fit.highest
                statement = f"{channel.label} in {slot.label} was {shown(share, high)}% of the highest standard"
                case.judge(
                    "spike_level", statement, share, high=high, unit="%", otherwise="warn", slot=slot, channel=channel
                )


RULES = (
    surrogate_recovery,
    lcs_recovery,
    lcs_rpd,
    component_recovery,
    ms_recovery,
    ms_rpd,
    duplicate_rpd,
    field_duplicate_rpd,
    spike_source,
    spike_level,
)
