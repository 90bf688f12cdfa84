"""The narrative's account of what people did to the data: dilutions, reanalyses, integrations and decisions."""

from collections.abc import Sequence

from labreview.chemistry.rounding import compare, plain
from labreview.documents.dossier import ManualIntegration
from labreview.documents.lookup import Lookup
from labreview.documents.phrases import entered, listed, minute, sentence
from labreview.engine.grouping import grouped
from labreview.engine.phrases import upper_first
from labreview.engine.records import Injection, Peak


def _use(part: Lookup, injection: Injection) -> str:
    if part.rejected(injection.key):
        return "It was rejected."
    results = [result for result in part.results.get(injection.sample, ()) if result.key == injection.key]
    return f"It gives the reported result for {part.which(results)}." if results else "No result is reported from it."


def dilutions(part: Lookup) -> str:
    lines = []
    for injection in part.of_type("sample", "duplicate", "ms", "msd"):
        if compare(factor := part.dilution(injection), 1) <= 0:
            continue
        said = [f"{upper_first(part.described(injection.key))} was analysed at a dilution factor of {plain(factor)}."]
        if injection.type == "sample":
            weaker = [one for one in part.analyses.get(injection.sample, ()) if part.dilution(one) < factor]
            over = (one.analyte for other in weaker for one in part.measurements.get(other.key, ()) if one.over_range)
            if names := listed(over):
                said.append(f"With less dilution, the calibration's range was exceeded by {names}.")
            said.append(_use(part, injection))
        lines.append(f"- {' '.join(said)}")
    if not lines:
        return "No sample was diluted." if part.analyses else ""
    return "\n".join(
        [*lines, "Results from a dilution are flagged D, and their reporting limits rise by the same factor."]
    )


def reanalyses(part: Lookup) -> str:
    lines = []
    for sample, injections in part.analyses.items():
        if len(injections) > 1:
            lines.append(
                f"Sample {sample} was analysed {'twice' if len(injections) == 2 else f'{len(injections)} times'}:"
            )
            lines += [
                f"- Injection {part.name(one.key)}, {'untimed' if one.untimed else minute(one.acquired, part.zone)}, "
                f"dilution factor {plain(part.dilution(one))}. {_use(part, one)}"
                for one in injections
            ]
    return "\n".join(lines)


def recorded_integrations(part: Lookup, records: Sequence[ManualIntegration]) -> list[ManualIntegration]:
    own = {injection.key for injection in part.own}
    return [record for record in records if record.injection in own]


def unrecorded_integrations(part: Lookup, records: Sequence[ManualIntegration]) -> list[tuple[Injection, Peak]]:
    """Peaks that arrived marked as manual: what they were before is in the instrument's data system."""
    known = {(record.injection, record.analyte) for record in records}
    return [
        (injection, peak)
        for injection in part.own
        for peak in injection.peaks
        if peak.manual and (injection.key, peak.analyte or "") not in known and (injection.key, peak.label) not in known
    ]


def peak_name(peak: Peak) -> str:
    return peak.analyte or peak.label or ("an unnamed peak" if peak.rt is None else f"the peak at {peak.rt:.2f} min")


def _area(peak: Peak | None) -> str:
    return "no peak" if peak is None or peak.area is None else entered(round(peak.area, 2))


def integrations(part: Lookup, records: Sequence[ManualIntegration]) -> str:
    recorded = recorded_integrations(part, records)
    lines = [
        f"- {part.analyte(one.analyte, one.detector) or 'An unnamed peak'} in {part.described(one.injection)}: "
        f"the area went from {_area(one.before)} to {_area(one.after)}{one.by and f', by {one.by}'}. "
        f"Reason: {sentence(one.reason)}"
        for one in recorded
        if one.action != "settings"
    ]
    again = (one for one in recorded if one.action == "settings")
    for (note, by, reason), same in grouped(again, lambda one: (one.note, one.by, one.reason)).items():
        names = listed(part.name(one.injection) for one in same)
        lines.append(f"- Integrated again automatically, by {by}: {names}. {note} Reason: {sentence(reason)}")
    for key, pairs in grouped(unrecorded_integrations(part, records), lambda pair: pair[0].key).items():
        names = listed(peak_name(peak) for _, peak in pairs)
        lines.append(f"- {names} in {part.described(key)}: integrated manually in the instrument's data system.")
    return "\n".join(lines) or ("No peak is recorded as manually integrated." if part.own else "")


def decisions(part: Lookup) -> str:
    lines = []
    for (by, reason, lapsed), group in grouped(
        part.inputs.decisions, lambda one: (one.by, one.reason, part.outcome(one))
    ).items():
        said = [*(sentence(part.decided(decision)) for decision in group), f"Reason: {sentence(reason)}"]
        said += [sentence(f"Decided by {by}")] if by else []
        said += [f"Not in force. {upper_first(sentence(lapsed))}"] if lapsed else []
        lines.append(f"- {' '.join(said)}")
    return "\n".join(lines)
