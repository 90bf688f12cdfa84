"""The narrative's account of what was received, and of how it was analysed."""

from collections import Counter
from collections.abc import Mapping, Sequence

from labreview.documents.lookup import Lookup
from labreview.documents.narration.criteria import criteria
from labreview.documents.phrases import (
    INJECTION_TYPES,
    SAMPLE_TYPES,
    counted,
    days,
    entered,
    listed,
    sentence,
    unit_name,
)
from labreview.engine.grouping import grouped
from labreview.engine.phrases import model_name, upper_first
from labreview.engine.records import Sample, Standard
from labreview.methods.bench import SPIKES
from labreview.methods.catalogue import ACTION_LABELS, RULES


def _samples(parts: Sequence[Lookup]) -> list[Sample]:
    return list({name: sample for part in parts for name, sample in part.samples.items()}.values())


def scope(parts: Sequence[Lookup]) -> str:
    samples = _samples(parts)
    if not samples:
        return "This SDG has no samples."
    kinds = Counter(SAMPLE_TYPES[sample.type].lower() for sample in samples)
    matrices = listed(sample.matrix for sample in samples)
    text = f"This report covers {listed(counted(count, kind) for kind, count in kinds.items())} ({matrices})."
    if collected := days((sample.collected for sample in samples), parts[0].zone):
        text += f" Sampling took place {collected}."
    methods = listed(part.method.title for part in parts)
    return f"{text} {'Method' if len(parts) == 1 else 'Methods'}: {methods}."


def receipt(parts: Sequence[Lookup]) -> str:
    samples = _samples(parts)
    if not samples:
        return ""

    def named(chosen: Sequence[Sample]) -> str:
        return "all samples" if len(chosen) == len(samples) > 1 else listed(sample.lab_id for sample in chosen)

    received = days((sample.received for sample in samples), parts[0].zone)
    said = [f"The laboratory received the samples {received}."] if received else []
    if temperatures := sorted({sample.receipt_temp_c for sample in samples if sample.receipt_temp_c is not None}):
        span = " to ".join(dict.fromkeys(map(entered, (temperatures[0], temperatures[-1]))))
        said.append(f"The temperature on receipt was {span} °C.")
    for preservative, chosen in grouped(samples, lambda sample: sample.preservative).items():
        if preservative:
            used = "No preservative" if preservative == "none" else upper_first(preservative)
            said.append(f"{used} was used for {named(chosen)}.")
    remarks = {
        "No time of receipt was recorded for": [one for one in samples if one.received is None],
        "No temperature was recorded for": [one for one in samples if one.receipt_temp_c is None],
        "Ice was present with": [one for one in samples if one.on_ice],
        "There was no ice with": [one for one in samples if one.on_ice is False],
        "Methanol did not cover the soil in": [one for one in samples if one.methanol_covers_soil is False],
        "Foaming was noted in": [one for one in samples if one.foaming],
    }
    said += [f"{remark} {named(chosen)}." for remark, chosen in remarks.items() if chosen]
    for condition, chosen in grouped(samples, lambda sample: sample.condition).items():
        if condition:
            said.append(sentence(f"Condition of {named(chosen)}: {condition}"))
    return " ".join(said)


def method(part: Lookup) -> str:
    definition = part.method
    said = [sentence(f"The analysis followed {definition.reference or definition.title}"), definition.description]
    if analysed := days((one.acquired for one in part.of_type("sample") if not one.untimed), part.zone):
        said.append(f"Samples were analysed {analysed}.")
    if units := listed(unit_name(result.unit) for result in part.review.results):
        said.append(f"Results are in {units}.")
    if any(sample.matrix == "soil" for sample in part.samples.values()):
        said.append(f"Soil is reported {'as received' if part.plan.as_received else 'by dry weight'}.")
    if any(each.by_data_system for each in part.review.measurements):
        said.append("The instrument's data system calculated the amounts as injected, on its own calibration.")
    if part.plan.blanks_raise_limits:
        said.append("A detect within the reach of a blank is reported as a non-detect, at the level that was found.")
    if part.plan.report_to_mdl:
        said.append("Where a current method detection limit is on file, results down to it are reported, flagged J.")
    said.append(
        f"The review used version {definition.version} of the laboratory's definition of the method, {definition.key}."
    )
    return " ".join(filter(None, said))


def equipment(part: Lookup, instruments: Mapping[str, str], full_names: Mapping[str, str]) -> str:
    said = []
    for name in dict.fromkeys(injection.instrument for injection in part.own):
        description = instruments.get(name) or f"gas chromatograph with {listed(part.method.detectors)} detection"
        said.append(sentence(f"{f'Instrument {name}' if name else 'Instrument'}: {description}"))
    for key, curves in part.calibrations.items():
        fitted = [curve for curve in curves if not curve.problem]
        models = Counter(model_name(curve.model, curve.weighting) for curve in fitted)
        if models:
            how = listed(f"{counted(count, 'curve')} ({model})" for model, count in models.items())
            said.append(f"The {part.calibration_name(key)} gave {how}.")
    if analysts := listed(full_names.get(one.analyst, one.analyst) for one in part.own if one.analyst):
        said.append(sentence(f"Analysed by {analysts}"))
    return " ".join(said)


def contents(standard: Standard) -> str:
    """ "Methane at 10 ppmv", or for a large mix "66 compounds at 5 to 10 µg/L"."""
    phrases = []
    for unit, components in grouped(standard.components, lambda component: component.unit).items():
        levels = grouped(components, lambda component: component.concentration)
        if len(components) <= 4:
            phrases += [
                f"{listed(one.analyte or 'each other target' for one in same)} at {entered(level)} {unit_name(unit)}"
                for level, same in levels.items()
            ]
        else:
            span = " to ".join(dict.fromkeys(map(entered, (min(levels), max(levels)))))
            phrases.append(f"{len(components)} compounds at {span} {unit_name(unit)}")
    return ", ".join(phrases)


def standards(part: Lookup) -> str:
    lines = []
    for (vendor, lot, expires), group in grouped(
        part.standards, lambda one: (one.vendor, one.lot, one.expires)
    ).items():
        source = [
            f"From {vendor}" if vendor else "Vendor not recorded",
            lot and f"lot {lot}",
            f"expiring {expires}" if expires else "",
        ]
        lines.append(", ".join(filter(None, source)) + ":")
        for standard in group:
            uses = [INJECTION_TYPES[one.type] for one in part.own if one.standard == standard.name]
            use = listed(uses) or "surrogate or internal standard mix"
            lines.append(f"- {standard.name} ({use}): {contents(standard)}. {sentence(standard.preparation)}".strip())
    spiked = [one for one in part.of_type(*SPIKES) if one.spike_ul and one.standard]
    for (name, volume, water), spikes in grouped(
        spiked, lambda one: (one.standard, one.spike_ul, one.water_ml)
    ).items():
        into = f" to {entered(water)} mL of water" if water else ""
        which = listed(f"{INJECTION_TYPES[one.type]} {part.name(one.key)}" for one in spikes)
        lines.append(f"For {which}, {entered(volume)} µL of {name} was added{into}.")
    return "\n".join(lines)


def quality_control(part: Lookup) -> str:
    kinds = Counter(
        INJECTION_TYPES[one.type] for one in part.own if one.type != "sample" and not part.rejected(one.key)
    )
    run = listed(counted(count, kind) for kind, count in kinds.items())
    lines = [f"Besides the samples, the sequence holds {run}." if run else "The sequence holds no quality control."]
    for rule in part.book.rules:
        checks = part.checks.get(rule, ())
        # Rules that can only warn are told of where they do.
        if not checks or not (RULES[rule].actions or rule == "required_qc"):
            continue
        criterion = criteria(part, checks)
        section = part.book.rules[rule].section
        met = sum(check.status == "pass" for check in checks)
        label = part.title(rule) + (f" (§{section})" if section else "")
        lines.append(
            f"- {label}: {sentence(criterion)} Met in {met:,} of {counted(len(checks), 'check')}.".replace(":  ", ": ")
        )
    return "\n".join(lines)


def significant_modifications(part: Lookup, modifications: Mapping[str, str]) -> list[str]:
    stated = sentence(modifications.get(part.method.key, ""))
    return [*(["The purge was heated."] if part.plan.heated_purge else []), *([stated] if stated else [])]


def missing_content(part: Lookup) -> list[str]:
    """What Appendix 3 of the VPH method asks for and nobody recorded. Leaving it out is a significant modification."""
    samples = list(part.samples.values()) if part.method.source == "massdep-vph" else []
    soils = [one for one in samples if one.matrix == "soil"]
    lacking = {
        "the time of collection": [one for one in samples if one.collected is None],
        "the time of receipt": [one for one in samples if one.received is None],
        "the containers' condition": [one for one in samples if not one.condition],
        "the preservative": [one for one in samples if one.preservative is None],
        "the temperature on receipt": [one for one in samples if one.receipt_temp_c is None and one.on_ice is None],
        "the moisture": [one for one in soils if one.moisture_pct is None],
        "whether methanol covered the soil": [one for one in soils if one.methanol_covers_soil is None],
    }
    return [
        f"{what} ({'all samples' if len(chosen) == len(samples) else listed(one.lab_id for one in chosen)})"
        for what, chosen in lacking.items()
        if chosen
    ]


def deviations(part: Lookup, modifications: Mapping[str, str]) -> str:
    lines = [f"- Significant modification: {text}" for text in significant_modifications(part, modifications)]
    if missing := missing_content(part):
        lines.append(f"- The report lacks {listed(missing)}. The method counts that as a significant modification.")
    for analyte, rules in {"": part.plan.limits, **part.plan.analyte_limits}.items():
        for rule, limits in rules.items():
            labels = RULES[rule].limits if rule in RULES else {}
            changes = "; ".join(f"{labels.get(name, name)}: {entered(value)}" for name, value in limits.items())
            lines.append(
                f"- The project sets its own limits for “{part.title(rule)}”{analyte and f' of {analyte}'}. {changes}."
            )
    for rule, actions in part.plan.actions.items():
        changes = "; ".join(f"{ACTION_LABELS.get(name, name)}: {code or 'none'}" for name, code in actions.items())
        lines.append(f"- The project sets its own qualifiers for “{part.title(rule)}”. {changes}.")
    for off in (row for name, row in part.method.rules.items() if name not in part.book.rules):
        why = f" Reason: {sentence(off.reason)}" if off.reason else ""
        lines.append(f"- The laboratory's definition of the method does not check “{off.title}”.{why}")
    if part.plan.optional_components:
        optional = listed(name for one in part.method.ranges for name in one.optional_components)
        lines += [f"- As the method allows, ranges were also calibrated on {optional}."] if optional else []
    return "\n".join(lines) or "No modification of the method or of its limits was recorded."
