"""How samples were kept and prepared."""

from collections.abc import Iterator
from datetime import time
from itertools import combinations

from labreview.chemistry.rounding import compare, plain, within
from labreview.engine.analysis import Analysis
from labreview.engine.checking import Checker, Touched
from labreview.engine.grouping import grouped
from labreview.engine.holding import days_allowed, hours_allowed
from labreview.engine.outputs import Status
from labreview.engine.phrases import UNTIMED, bounds, duration, listing, shown, upper_first
from labreview.engine.records import Sample
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot
from labreview.methods.catalogue import ESTIMATED, LOSS, UNQUALIFIED, rule

_HOLDING = {
    "days": "Days from collection*",
    "days_soil": "Days from collection, for soil",
    "days_unpreserved": "Days from collection, for water that is not acidified",
    "ph_under": "Acidified means a pH under",
    "ph_high": "Or a pH of at most",
    "ph_low": "And of at least",
    "calendar": "Counted to the end of the last calendar day (1 for yes)",
    "severe_multiple": "Far out past this many times the holding time",
}
_PRESERVATION = {
    "ph": "Highest pH",
    "ph_basic": "Lowest pH with trisodium phosphate",
    "methanol_hours": "Hours until soil is in methanol",
    "frozen_hours": "Hours until soil in water is frozen; with this, sodium bisulfate is accepted too",
}
_RECEIPT = {"high": "Highest, °C*", "warn_low": "Warn under, °C"}
_TRIHALOMETHANES = ("67-66-3", "75-27-4", "124-48-1", "75-25-2")


def _impossible_order(work: Analysis, sample: Sample, slot: Slot) -> str:
    """A time at midnight may be a date alone, so it stands for all of its day."""
    events = {"collected": sample.collected, "received": sample.received}
    events["injected"] = None if slot.injection.untimed else slot.injection.acquired
    for (first, earlier), (second, later) in combinations(((k, at) for k, at in events.items() if at), 2):
        whole_day = later.astimezone(work.bench.zone).time() == time()
        if work.bench.day(later) < work.bench.day(earlier) if whole_day else later.timestamp() < earlier.timestamp():
            return f"{second} on {work.bench.clock(later)}, before it was {first} on {work.bench.clock(earlier)}"
    return ""


@rule("Order of events", "sample", ESTIMATED, per="", general={})
def chronology(work: Analysis, check: Checker) -> None:
    """A sample is collected, then received, then injected. Otherwise its holding time is unknown."""
    for slot in work.scope.samples:
        if slot.sample and (fault := _impossible_order(work, slot.sample, slot)):
            message = f"{upper_first(slot.label)} is recorded as {fault}, so its holding time is unknown."
            check.on(slot).note("fail", message, work.results([slot]), "collected, then received, then injected")


@rule("Holding time", "sample", LOSS | {"nondetect_severe": "R"}, _HOLDING)
def holding_time(work: Analysis, check: Checker) -> None:
    """Hours from collection to injection (Region 1 §8.2; MassDEP VPH §8.3; D5790 §10.2.2; 624.1 §9.3 to §9.8)."""
    alike = grouped(work.book.quantified, lambda channel: tuple(work.book.limits(check.name, channel).items()))
    for slot in work.scope.samples:
        at, subject, sample = check.on(slot), f"The holding time of {slot.label}", slot.sample
        if not (sample and sample.collected):
            at.warn(f"{subject} was not judged: its collection time is not recorded.", "no collection time is recorded")
        elif slot.injection.untimed:
            at.warn(f"{subject} was not judged: {UNTIMED}.", UNTIMED)
        elif (hours := (slot.injection.acquired.timestamp() - sample.collected.timestamp()) / 3600) < 0:
            message = f"{subject} was not judged: it is recorded as injected before collection."
            at.note("warn", message, value=hours, unit="h")
        else:
            by_days: dict[float, list[Channel]] = {}
            for limits, channels in alike.items():
                by_days.setdefault(days_allowed(sample, dict(limits)), []).extend(channels)
            wanted = {
                days: named for days, all_ in by_days.items() if (named := [c for c in all_ if c in work.book.judged])
            }
            for days, named in wanted.items():
                several = len(wanted) > 1
                says = subject + f", for {listing((channel.label for channel in named), 3)}," * several
                allowed = hours_allowed(work.bench.zone, sample.collected, days, at.limits)
                at = check.on(slot, part=f"{plain(days)} days" * several)
                _judge_holding(at, says, hours, days, allowed, work.results([slot], by_days[days]))


def _judge_holding(at: Checker, subject: str, hours: float, days: float, allowed: float, touches: Touched) -> None:
    criterion, strict = bounds(None, days, "days", at.rule.strict), at.rule.strict
    if at.limits.get("calendar"):
        criterion, strict = f"by the end of calendar day {plain(days)}", True
    found = at.within(
        hours, None, allowed, "h", f"{subject} was {duration(hours, allowed)}", (), criterion, strict=strict
    )
    severe = "severe_multiple" in at.limits and compare(hours, 24 * days * at.limits["severe_multiple"]) > 0
    at.qualify(found, touches, severe=severe, flag="H")


@rule("Preservation", "sample", LOSS, _PRESERVATION, per="")
def preservation(work: Analysis, check: Checker) -> None:
    """Water is at its pH, and soil is preserved in time (Region 1 §7.1; MassDEP VPH §8.1; D5790 §10.1.1; 5035A)."""
    judges = {"soil": _in_methanol, **({"water": _acidity} if "ph" in check.limits else {})}
    for sample in (sample for sample in work.samples if sample.matrix in judges):
        status, finding, criterion = judges[sample.matrix](work, check, sample)
        ending = f", which meets the criterion ({criterion})" if status == "pass" else f"; it must be {criterion}"
        touched, value = work.results(work.analyses[sample.lab_id]), sample.ph if sample.matrix == "water" else None
        at = check.on(sample)
        found = at.note(status, f"Sample {sample.lab_id} {finding}{ending}.", touched, criterion, value)
        if finding.startswith("has no p"):
            at.lacking(found, f"no {finding.split()[2]} is recorded")


def _in_methanol(work: Analysis, check: Checker, sample: Sample) -> tuple[Status, str, str]:
    hours_for = {"methanol": check.limits.get("methanol_hours")}
    criterion = "in methanol" + (
        f" within {plain(hours_for['methanol'])} hours" if hours_for["methanol"] is not None else ""
    )
    if "frozen_hours" in check.limits:
        hours_for |= {"frozen": check.limits["frozen_hours"], "NaHSO4": None}
        criterion += f", in sodium bisulfate, or frozen within {plain(check.limits['frozen_hours'])} hours"
    if sample.preservative is None:
        return "warn", "has no preservative recorded, so its preservation was not judged", criterion
    if sample.preservative not in hours_for:
        return "fail", "was not preserved" + " in methanol" * (len(hours_for) == 1), criterion
    limit, frozen = hours_for[sample.preservative], sample.preservative == "frozen"
    if frozen and sample.preserved is None:
        return "warn", "has no time of freezing recorded, so the delay was not judged", criterion
    if sample.preserved is None or limit is None:
        return "pass", f"was preserved in {sample.preservative}", criterion
    if sample.collected is None or sample.preserved.timestamp() < sample.collected.timestamp():
        return "warn", "has no collection time before its preservation, so the delay was not judged", criterion
    hours = (sample.preserved.timestamp() - sample.collected.timestamp()) / 3600
    status: Status = "pass" if within(hours, high=limit) else "fail"
    return (
        status,
        f"{'was frozen' if frozen else 'went into methanol'} {duration(hours, limit)} after collection",
        criterion,
    )


def _acidity(work: Analysis, check: Checker, sample: Sample) -> tuple[Status, str, str]:
    limits, strict = check.limits, check.rule.strict
    heated = work.book.plan.heated_purge and "ph_basic" in limits
    basic = heated or (sample.preservative == "TSP" and "ph_basic" in limits)
    low, high = (limits["ph_basic"], None) if basic else (None, limits["ph"])
    criterion = f"at a pH {'of ' * (not strict)}{bounds(low, high, '', strict)}" + " with trisodium phosphate" * basic
    if heated and sample.preservative not in ("TSP", None):
        return "fail", "was purged hot without trisodium phosphate as its preservative", criterion
    excused = bool(sample.foaming and work.book.method.foaming_exempt and sample.preservative in ("none", None))
    if sample.ph is None:
        cause = "foams and was left unacidified" if excused else "has no pH recorded"
        return "warn", f"{cause}, so its preservation was not judged", criterion
    finding = f"had a pH of {sample.ph_bound}{plain(sample.ph)}"
    side = compare(sample.ph, limits["ph_basic"] if basic else limits["ph"]) * (-1 if basic else 1)
    if not sample.ph_bound:
        met = within(sample.ph, low, high, strict=strict)
    elif (towards := sample.ph_bound == (">" if basic else "<")) and side <= 0:
        met = True
    elif not towards and side >= 0:
        met = False
    else:
        return "warn", f"{finding}, which does not settle whether it was preserved", criterion
    if not met and excused:
        return "warn", f"{finding}: it foams, so the method allows it to go unacidified with this note", criterion
    return "pass" if met else "fail", finding, criterion


@rule("Receipt temperature", "sample", LOSS, _RECEIPT, per="", general={"high": 6})
def receipt_temperature(work: Analysis, check: Checker) -> None:
    """Samples arrive cold, and not frozen (Region 1 §7.2; MassDEP VPH §8.1.4; D5790 §10.1.5)."""
    high, cold = check.limits["high"], check.limits.get("warn_low")
    for sample in (sample for sample in work.samples if sample.matrix != "gas"):
        at, name, degrees = check.on(sample), sample.lab_id, sample.receipt_temp_c
        if degrees is None:
            at.warn(
                f"The temperature of sample {name} on receipt is not recorded, so it was not judged.",
                "it is not recorded",
            )
            continue
        says = f"Sample {name} was received at {shown(degrees, high, cold)} °C"
        found = at.within(degrees, None, high, "°C", says, work.results(work.analyses[name]))
        if found.status == "pass" and cold is not None and compare(degrees, cold) < 0:
            found.status, found.message = "warn", f"{says}, under {plain(cold)} °C: it may have frozen."


def _with_column(work: Analysis, column: str) -> Iterator[Slot]:
    return (slot for slot in work.scope.prepared if (each := work.bench.preparation(slot)) and column in each.columns)


@rule("Methanol to soil ratio", "sample", UNQUALIFIED, {"low": "Lowest, mL/g*", "high": "Highest, mL/g*"}, per="")
def methanol_ratio(work: Analysis, check: Checker) -> None:
    """ratio = methanol mL / wet weight g (MassDEP VPH §8.2.3)."""
    low, high = check.limits["low"], check.limits["high"]
    for slot in (slot for slot in _with_column(work, "methanol_ml") if slot.sample):
        at, methanol, weight = check.on(slot), slot.injection.methanol_ml, slot.injection.wet_weight_g
        if methanol and weight:
            says = f"The ratio of methanol to soil in {slot.label} was {shown(methanol / weight, low, high)} mL/g"
            at.within(methanol / weight, low, high, "mL/g", says, work.results([slot]))
        else:
            at.warn(f"The methanol ratio of {slot.label} was not judged: its weight or methanol is not recorded.")


@rule("Headspace fraction", "sample", ESTIMATED, {"low": "Least share of the vial, %*"}, per="")
def headspace_fraction(work: Analysis, check: Checker) -> None:
    """share = 100 headspace / (headspace + water) (Region 1 §9.5)."""
    for slot in (slot for slot in work.scope.bracketed if slot.matrix != "gas"):
        at, gas, water = check.on(slot), slot.injection.headspace_ml, slot.injection.water_ml
        if gas is None or water is None or gas + water <= 0:
            at.warn(
                f"The headspace of {slot.label} was not judged: its volumes are not recorded.",
                "no volumes are recorded",
            )
            continue
        share, low = 100 * gas / (gas + water), at.limits["low"]
        says = f"The headspace of {slot.label} was {shown(share, low)}% of the vial"
        at.within(share, low, None, "%", says, work.results([slot]))


@rule("Dechlorination", "sample")
def dechlorination(work: Analysis, check: Checker) -> None:
    """Chlorine goes on making trihalomethanes in the vial unless it is quenched (D5790 §10.1.2.2)."""
    names, unknown = [channel.name for channel in work.book.judged if channel.analyte.cas in _TRIHALOMETHANES], []
    for sample in work.samples if names else ():
        at, subject = check.on(sample), f"Sample {sample.lab_id} is chlorinated water"
        if sample.chlorinated is None:
            detected = any(work.outcomes(sample)[name].value for name in names)
            unknown += [sample.lab_id] * (detected and not sample.ascorbic_acid)
        elif sample.chlorinated and sample.ascorbic_acid:
            at.note("pass", f"{subject}, and ascorbic acid was added.")
        elif sample.chlorinated:
            at.warn(f"{subject} with no ascorbic acid recorded, so trihalomethanes may have formed after collection.")
    if unknown:
        fact = f"Trihalomethanes were detected in {listing(unknown)}"
        check.warn(f"{fact}, and it is not recorded whether the water is chlorinated.")


@rule("Size of the SDG", "sdg", limits={"samples": "Most samples*", "days": "Most days of collection*"}, per="")
def sdg_size(work: Analysis, check: Checker) -> None:
    """An SDG is a limited number of samples, collected within a few days (Region 1 §5.1)."""
    count = sum(sample.type != "field_blank" for sample in work.samples)
    says = f"The number of samples in the SDG, without field blanks, is {count}"
    check.on(part="samples").within(count, None, check.limits["samples"], "", says, otherwise="warn")
    if times := [sample.collected.timestamp() for sample in work.samples if sample.collected]:
        days, most = (max(times) - min(times)) / 86400, check.limits["days"]
        says = f"The SDG's collection period was {shown(days, most)} days"
        check.on(part="days").within(days, None, most, "days", says, otherwise="warn")
    else:
        check.on(part="days").warn("The SDG's collection period was not judged: no times are recorded.")
