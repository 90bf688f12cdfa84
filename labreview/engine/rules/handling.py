"""How samples were kept and prepared."""

from labreview.chemistry.rounding import compare, plain, within
from labreview.engine.casework import Casework
from labreview.engine.outputs import Status
from labreview.engine.phrases import bounds, duration, listing, shown
from labreview.engine.records import Sample


def holding_time(case: Casework) -> None:
    limits = case.book.limits("holding_time")
    for slot in case.scope.samples:
        if not (slot.sample and slot.sample.collected):
            message = f"The holding time of {slot.label} was not judged: its collection time is not recorded."
            case.note("holding_time", "warn", message, slot=slot)
            continue
        hours = (slot.injection.acquired.timestamp() - slot.sample.collected.timestamp()) / 3600
        if hours < 0:
            message = f"The holding time of {slot.label} was not judged: it is recorded as injected before collection."
            case.note("holding_time", "warn", message, slot=slot, value=hours, unit="h")
            continue
        days = limits.get(f"days_{slot.matrix}", limits["days"])
        statement = f"The holding time of {slot.label} was {duration(hours, 24 * days)}"
        criterion = bounds(None, days, "days", case.book.rules["holding_time"].strict)
        check = case.judge("holding_time", statement, hours, high=24 * days, unit="h", criterion=criterion, slot=slot)
        if check.status == "fail":
            severe = "severe_multiple" in limits and compare(hours, 24 * days * limits["severe_multiple"]) > 0
            case.qualify(check, case.reported_from([slot]), severe=severe, flag="H")


def preservation(case: Casework) -> None:
    for sample in case.bench.samples:
        status, finding, criterion = (_in_methanol if sample.matrix == "soil" else _acidity)(case, sample)
        ending = f", which meets the criterion ({criterion})" if status == "pass" else f"; it must be {criterion}"
        message = f"Sample {sample.lab_id} {finding}{ending}."
        value = sample.ph if sample.matrix == "water" else None
        check = case.note("preservation", status, message, sample=sample.lab_id, value=value, criterion=criterion)
        if status == "fail":
            case.qualify(check, case.reported_from(case.analyses[sample.lab_id]))


def _in_methanol(case: Casework, sample: Sample) -> tuple[Status, str, str]:
    limit = case.book.limits("preservation").get("methanol_hours")
    criterion = "in methanol" + (f" within {plain(limit)} hours" if limit is not None else "")
    if sample.preservative is None:
        return "warn", "has no preservative recorded, so its preservation was not judged", criterion
    if sample.preservative != "methanol":
        return "fail", "was not preserved in methanol", criterion
    if sample.preserved is None or limit is None:
        return "pass", "was preserved in methanol", criterion
    if sample.collected is None or sample.preserved.timestamp() < sample.collected.timestamp():
        return "warn", "has no collection time before its preservation, so the delay was not judged", criterion
    hours = (sample.preserved.timestamp() - sample.collected.timestamp()) / 3600
    status: Status = "pass" if within(hours, high=limit) else "fail"
    return status, f"went into methanol {duration(hours, limit)} after collection", criterion


def _acidity(case: Casework, sample: Sample) -> tuple[Status, str, str]:
    limits, strict = case.book.limits("preservation"), case.book.rules["preservation"].strict
    heated = case.book.plan.heated_purge and "ph_basic" in limits
    basic = heated or (sample.preservative == "TSP" and "ph_basic" in limits)
    low, high = (limits["ph_basic"], None) if basic else (None, limits["ph"])
    criterion = f"at a pH {'of ' * (not strict)}{bounds(low, high, '', strict)}" + " with trisodium phosphate" * basic
    if heated and sample.preservative not in ("TSP", None):
        return "fail", "was purged hot without trisodium phosphate as its preservative", criterion
    excused = bool(sample.foaming and case.book.method.foaming_exempt and sample.preservative in ("none", None))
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


def receipt_temperature(case: Casework) -> None:
    limits = case.book.limits("receipt_temperature")
    high, cold = limits["high"], limits.get("warn_low")
    for sample in case.bench.samples:
        name, degrees = sample.lab_id, sample.receipt_temp_c
        if degrees is None:
            message = f"The temperature of sample {name} on receipt is not recorded, so it was not judged."
            case.note("receipt_temperature", "warn", message, sample=name)
            continue
        statement = f"Sample {name} was received at {shown(degrees, high, cold)} °C"
        check = case.judge("receipt_temperature", statement, degrees, high=high, unit="°C", sample=name)
        if check.status == "fail":
            case.qualify(check, case.reported_from(case.analyses[name]))
        elif cold is not None and compare(degrees, cold) < 0:
            check.status, check.message = "warn", f"{statement}, under {plain(cold)} °C: it may have frozen."


def methanol_ratio(case: Casework) -> None:
    limits = case.book.limits("methanol_ratio")
    low, high = limits["low"], limits["high"]
    for slot in (slot for slot in case.scope.vials if slot.sample and slot.matrix == "soil"):
        methanol, weight = slot.injection.methanol_ml, slot.injection.wet_weight_g
        if not (methanol and weight):
            message = f"The methanol ratio of {slot.label} was not judged: its weight or methanol is not recorded."
            case.note("methanol_ratio", "warn", message, slot=slot)
            continue
        ratio = methanol / weight
        statement = f"The ratio of methanol to soil in {slot.label} was {shown(ratio, low, high)} mL/g"
        check = case.judge("methanol_ratio", statement, ratio, low=low, high=high, unit="mL/g", slot=slot)
        case.qualify(check, case.reported_from([slot]))


def headspace_fraction(case: Casework) -> None:
    low = case.book.limits("headspace_fraction")["low"]
    for slot in case.scope.vials:
        gas, water = slot.injection.headspace_ml, slot.injection.water_ml
        if gas is None or water is None or gas + water <= 0:
            message = f"The headspace of {slot.label} was not judged: its volumes are not recorded."
            case.note("headspace_fraction", "warn", message, slot=slot)
            continue
        share = 100 * gas / (gas + water)
        statement = f"The headspace of {slot.label} was {shown(share, low)}% of the vial"
        check = case.judge("headspace_fraction", statement, share, low=low, unit="%", slot=slot)
        case.qualify(check, case.reported_from([slot]))


def dechlorination(case: Casework) -> None:
    """Chlorine goes on making trihalomethanes in the vial unless it is quenched."""
    members = {name for total in case.book.method.totals for name in total.members}
    names = [channel.name for channel in case.book.judged if channel.name in members]
    unknown = []
    for sample in case.bench.samples if names else ():
        if sample.chlorinated is None:
            detected = any(case.outcomes(sample)[name].value for name in names)
            unknown += [sample.lab_id] * (detected and not sample.ascorbic_acid)
        elif sample.chlorinated and sample.ascorbic_acid:
            message = f"Sample {sample.lab_id} is chlorinated water, and ascorbic acid was added."
            case.note("dechlorination", "pass", message, sample=sample.lab_id)
        elif sample.chlorinated:
            message = (
                f"Sample {sample.lab_id} is chlorinated water with no ascorbic acid recorded, "
                "so trihalomethanes may have formed after collection."
            )
            case.note("dechlorination", "warn", message, sample=sample.lab_id)
    if unknown:
        message = (
            f"Trihalomethanes were detected in {listing(unknown)}, and it is not recorded "
            "whether the water is chlorinated."
        )
        case.note("dechlorination", "warn", message)


def sdg_size(case: Casework) -> None:
    limits, samples = case.book.limits("sdg_size"), case.bench.samples
    count = sum(sample.type != "field_blank" for sample in samples)
    statement = f"The number of samples in the SDG, without field blanks, is {count}"
    case.judge("sdg_size", statement, count, high=limits["samples"], otherwise="warn", part="samples")
    if times := [sample.collected.timestamp() for sample in samples if sample.collected]:
        days = (max(times) - min(times)) / 86400
        statement = f"The SDG's collection period was {shown(days, limits['days'])} days"
        case.judge("sdg_size", statement, days, high=limits["days"], unit="days", otherwise="warn", part="days")
    else:
        case.note("sdg_size", "warn", "The SDG's collection period was not judged: no times are recorded.", part="days")


RULES = (holding_time, preservation, receipt_temperature, methanol_ratio, headspace_fraction, dechlorination, sdg_size)
