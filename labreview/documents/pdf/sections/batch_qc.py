"""The forms for quality control that is prepared with the samples: surrogates, blanks, spikes and duplicates."""

from collections.abc import Sequence

from labreview.documents.lookup import key_of
from labreview.documents.narration.findings import told
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.printed import Printed
from labreview.documents.pdf.sections.verdicts import by_analyte, footnote, judged, limits, number, provenance, verdict
from labreview.documents.pdf.tables import Band, Cell, Column, Row, optional, right
from labreview.documents.phrases import INJECTION_TYPES, area_of, entered, figure, fixed, listed, unit_name
from labreview.engine.editions import edition_of
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Check
from labreview.engine.phrases import upper_first
from labreview.engine.records import Injection


def forms(document: Document, part: Printed, *, short: bool) -> None:
    if not short:
        document.page_break()
    _surrogates(document, part)
    _blanks(document, part, short)
    _spikes(document, part, "Laboratory control samples", "lcs", "lcsd")
    _spikes(document, part, "Matrix spikes", "ms", "msd")
    _duplicates(document, part)
    if required := part.of_rule("required_qc"):
        document.heading("Required quality control")
        document.table(
            ["Requirement", "Outcome"], [[told(check), verdict(check)] for check in required], size=7.6, shares=(9, 1)
        )


def _surrogates(document: Document, part: Printed) -> None:
    if not (checks := part.of_rule("surrogate_recovery")):
        return
    surrogates = grouped(checks, lambda check: (check.analyte or "", check.detector or ""))
    rows: list[Row] = []
    for injection in part.own:
        if on := by_analyte(part.on(injection.key, "surrogate_recovery")):
            cells = [judged(fixed(on[name].value), on[name]) if name in on else "" for name in surrogates]
            rows.append(
                [
                    part.name(injection.key),
                    upper_first(part.what(injection)),
                    part.when(injection),
                    *cells,
                ]
            )
    rows.append(
        [Cell("Limits", "strong"), "", "", *(Cell(limits(group[0]), "strong") for group in surrogates.values())]
    )
    document.heading("Surrogate recovery")
    document.table(
        ["Injection", "Sample", "Analysed", *(right(f"{part.analyte(*name)}, %") for name in surrogates)], rows
    )
    footnote(document, checks)


def _associated(part: Printed, injection: Injection) -> str:
    names = listed(one.sample for one in part.batches.get(part.batch(injection), ()))
    return f"Samples in its batch: {names or 'none of this SDG'}."


def _blanks(document: Document, part: Printed, short: bool) -> None:
    blanks = grouped((check for check in part.of_rule("method_blank", "field_blank") if check.injection), key_of)
    if blanks:
        document.heading("Blanks")
    headspace = "headspace_ml" in part.method.columns()
    for key, checks in blanks.items():
        injection = part.injections[key]
        field = checks[0].rule == "field_blank"
        document.subheading(f"Field blank {injection.sample}" if field else f"Method blank {part.name(key)}")
        document.keep(90)
        document.note(f"{provenance(part, injection)}. {'' if field else _associated(part, injection)}")
        rows: list[Row] = []
        for check in checks:
            measured = part.measurement(key, check.analyte, check.detector)
            area = measured.area if measured else None
            seen = area or (measured and measured.found)  # a data system's amount may come without its area
            # A field blank has a full sheet among the samples.
            if (field or short) and len(checks) > 12 and check.status == "pass" and not seen:
                continue
            rows.append(
                [
                    part.analyte(check.analyte, check.detector),
                    fixed(measured.rt, 3) if measured else "",
                    area_of(area),
                    figure(measured.found) if measured and headspace else "",
                    judged(
                        figure(check.value) if seen else "" if check.value is None and check.status != "pass" else "ND",
                        check,
                    ),
                    figure(measured.reporting_limit) if measured else "",
                    figure(check.high),
                    unit_name(measured.unit if measured else check.unit),
                    verdict(check),
                ]
            )
        peak = [right(title, optional=True) for title in ("RT", "Area", "ppmv")]
        if rows:
            document.table(
                ["Analyte", *peak, right("Found"), right("RL"), right("Limit"), "Units", "Outcome"], rows, size=7.6
            )
        if len(rows) < len(checks):
            document.paragraph(
                f"No peak was found for {'the other' if rows else 'any of the'} {len(checks) - len(rows)} analytes.",
                size=8,
            )
        footnote(document, checks)


def _pairs(part: Printed, first: str, second: str) -> list[list[Injection]]:
    """Each spike with the duplicate that its RPD was calculated against."""
    judged_here = [one for one in part.sequence if part.on(one.key, f"{first}_recovery", f"{first}_rpd")]
    pairs = [[one] for one in judged_here if one.type != second]
    for duplicate in (one for one in judged_here if one.type == second):
        rpds = part.on(duplicate.key, f"{first}_rpd")
        partners = [
            pair
            for pair in pairs
            if len(pair) == 1 and pair[0].type != second and _is_first(part, pair[0], duplicate, rpds)
        ]
        if partners:
            partners[-1].append(duplicate)
        else:
            pairs.append([duplicate])
    return pairs


def _is_first(part: Printed, injection: Injection, duplicate: Injection, rpds: Sequence[Check]) -> bool:
    if injection.foreign:  # its measurements are not this client's to see
        return bool(rpds) and injection.foreign_sample == duplicate.foreign_sample
    compared = [
        (
            number(check, "first"),
            measured.value if (measured := part.measurement(injection.key, check.analyte, check.detector)) else None,
        )
        for check in rpds
    ]
    return any(first for first, _ in compared) and all(
        figure(first, 9) == figure(value, 9) for first, value in compared if first
    )


def _spikes(document: Document, part: Printed, title: str, first: str, second: str) -> None:
    pairs = _pairs(part, first, second)
    if pairs:
        document.heading(title)
    for pair in pairs:
        whose = "another client's sample" if pair[0].foreign else f"sample {pair[0].sample}"
        parent = whose if first == "ms" else ""
        names = " and ".join(f"{_kind(one)} {part.name(one.key)}" for one in pair)
        document.subheading(f"{names}, on {parent}" if parent else names)
        document.keep(130)
        lines = [
            provenance(part, one) + (f" · {entered(one.spike_ul)} µL added" if one.spike_ul else "") for one in pair
        ]
        document.note("\n".join([*lines, *([] if parent else [_associated(part, pair[0])])]))
        recoveries = [by_analyte(part.on(one.key, f"{first}_recovery", "component_recovery")) for one in pair]
        rpds = by_analyte(part.on(pair[-1].key, f"{first}_rpd"))
        _recovery_table(document, part, pair, recoveries, rpds)
        if parent and part.method.ranges:
            document.note(
                "In a spike a range is the sum of its components, and the parent's share is its peaks of those."
            )
        if any("added_ppmv" in (check.figures or {}) for on in recoveries for check in on.values()):
            _by_ppmv(document, part, pair, recoveries)
        footnote(document, [check for on in (*recoveries, rpds) for check in on.values()])


def _kind(injection: Injection) -> str:
    return "/".join(INJECTION_TYPES[each] for each in (injection.type, injection.also) if each)


def _unit_of(part: Printed, injection: Injection) -> str:
    matrix = injection.foreign_matrix or ""
    return part.plan.units.get(matrix) or part.method.units.get(matrix, "")


def _recovery_table(
    document: Document,
    part: Printed,
    pair: Sequence[Injection],
    recoveries: Sequence[dict[tuple[str, str], Check]],
    rpds: dict[tuple[str, str], Check],
) -> None:
    columns: list[str | Column] = ["Analyte", optional("Units"), right("Parent", optional=True)]
    for injection in pair:
        kind = _kind(injection)
        columns += [right(f"{kind}\nadded"), right(f"{kind}\nfound"), right(f"{kind}\nrec., %")]
    columns += [right("Limits,\n%"), right("RPD", optional=True), right("RPD\nlimit", optional=True)]
    rows: list[Row] = []
    for name in dict.fromkeys(name for on in (*recoveries, rpds) for name in on):
        checks = [on.get(name) for on in recoveries]
        lead, rpd = next(filter(None, checks), None), rpds.get(name)
        measured = part.measurement(pair[0].key, *name)
        parent = number(lead, "parent")
        row: list[str | Cell] = [
            part.analyte(*name),
            unit_name(measured.unit if measured else _unit_of(part, pair[0])),
            "" if pair[0].type not in ("ms", "msd") else "ND" if parent == 0 else figure(parent),
        ]
        for check in checks:
            row += [
                figure(number(check, "added")),
                figure(number(check, "found")),
                judged(fixed(check.value) if check else "", check),
            ]
        rows.append([*row, limits(lead), judged(fixed(rpd.value) if rpd else "", rpd), limits(rpd)])
    document.table(columns, rows, size=7.6)


def _by_ppmv(
    document: Document, part: Printed, pair: Sequence[Injection], recoveries: Sequence[dict[tuple[str, str], Check]]
) -> None:
    """The guidance's Attachment C."""
    rows: list[Row] = []
    for injection, on in zip(pair, recoveries, strict=True):
        for name, check in on.items():
            measured, parent = part.measurement(injection.key, *name), number(check, "parent_ppmv")
            if measured is None or parent is None:
                continue
            rows.append(
                [
                    f"{part.analyte(*name)}, {INJECTION_TYPES[injection.type]}",
                    entered(part.concentration(injection, name[0])),
                    fixed(measured.rt, 3),
                    area_of(measured.area),
                    figure(parent, 4) if parent else "ND" if injection.sample else "",
                    figure(number(check, "added_ppmv"), 4),
                    figure(number(check, "found_ppmv"), 4),
                    fixed(number(check, "recovery_by_ppmv")),
                ]
            )
    if rows:
        titles = ("Standard,\nppmv", "RT", "Area", "Parent,\nppmv", "Added,\nppmv", "Found,\nppmv", "Recovery,\n%")
        document.table(
            ["By headspace concentration", *(right(title, optional=True) for title in titles)], rows, size=7.6
        )


def _duplicates(document: Document, part: Printed) -> None:
    checks = part.of_rule("duplicate_rpd", "field_duplicate_rpd")
    pairs = {
        f"{upper_first(part.described(one.key))}": (one.sample, part.on(one.key, "duplicate_rpd"))
        for one in part.of_type("duplicate")
    }
    for sample in part.samples.values():
        if sample.type == "field_duplicate" and sample.parent:
            named = [check for check in part.of_rule("field_duplicate_rpd") if check.sample == sample.lab_id]
            pairs[f"Field duplicate {sample.lab_id}, of {sample.parent}"] = (sample.parent, named)
    if not pairs:
        return
    rows: list[Row] = []
    for title, (parent, group) in pairs.items():
        units = {result.analyte: unit_name(result.unit) for result in part.results.get(parent, ())}
        rows.append(Band(title if group else f"{title}: no RPD was judged"))
        rows += [
            [
                part.analyte(check.analyte, check.detector),
                units.get(check.analyte or "", ""),
                figure(number(check, "first")),
                figure(number(check, "second")),
                judged(fixed(check.value), check),
                limits(check),
                verdict(check),
            ]
            for check in group
        ]
    document.heading("Duplicates")
    document.table(
        ["Analyte", "Units", right("Sample"), right("Duplicate"), right("RPD"), right("Limit"), "Outcome"],
        rows,
        size=7.6,
    )
    multiples = {part.limits(rule).get("rl_multiple") for rule in ("duplicate_rpd", "field_duplicate_rpd")}
    floor = listed(entered(multiple) for multiple in sorted(filter(None, multiples)))
    which = f"both results are {f'over {floor} times their RL' if floor else 'detects'}"
    if edition_of(part.inputs.edition).absent_duplicates:
        which = "both results are detects, or " * (not floor) + f"either result is over {floor or 5} times its RL"
        which += ". A non-detect stands at its RL"
    document.note(f"An analyte is judged where {which}.")
    footnote(document, checks)
