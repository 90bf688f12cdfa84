"""The narrative's account of each failure and warning, and of every qualifier."""

from collections.abc import Iterator, Mapping, Sequence

from labreview.documents.lookup import Lookup
from labreview.documents.phrases import FLAGS, QUALIFIERS, amount, counted, listed, sentence, unit_name
from labreview.engine.edits import RULE as HAND_EDIT
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Check, Result
from labreview.engine.phrases import micro, upper_first

_TOLD_SINGLY = 3  # more checks than this on one subject are told together


def outcome(part: Lookup) -> str:
    if not part.review.checks:
        return "Nothing could be checked."
    failed = [check for check in part.review.checks if check.status == "fail"]
    warned = [check for check in part.review.checks if check.status == "warn"]
    qualified = [result for result in part.review.results if result.qualifier not in ("", "U")]
    rejected = sum(result.qualifier == "R" for result in qualified)
    said = [f"Of {counted(len(part.review.checks), 'check')}, {f'{len(failed):,}' if failed else 'none'} failed"]
    said[0] += f" and {len(warned):,} gave a warning." if warned else " or gave a warning." if not failed else "."
    if failed or warned:
        said.append("Each is described below.")
    if qualified:
        verb = "carries" if len(qualified) == 1 else "carry"
        said.append(
            f"Of {counted(len(part.review.results), 'result')}, {len(qualified):,} {verb} a qualifier other than U."
        )
    if rejected:
        said.append(f"{counted(rejected, 'result is', 'results are')} rejected and must not be used.")
    return " ".join(said)


def exceptions(part: Lookup, answers: Mapping[str, str]) -> Iterator[tuple[str, str, str]]:
    """A key, a heading and a text for each rule that failed, then for each that warned."""
    touches = [(finding, result) for result in part.review.results for finding in result.findings]
    by_rule = grouped(touches, lambda pair: part.check[pair[0].check].rule if pair[0].check in part.check else "")
    for status, word in (("fail", "Failed"), ("warn", "Warning")):
        for rule, every in part.checks.items():
            if not (checks := [check for check in every if check.status == status]):
                continue
            lines = [f"- {line}" for line in dict.fromkeys(_accounts(part, checks))]
            ids = {check.id for check in checks}
            effects = grouped(
                (pair for pair in by_rule.get(rule, ()) if pair[0].check in ids), lambda pair: pair[0].code
            )
            for code, pairs in effects.items():
                if code:
                    lines.append(f"This calls for {code} on {part.which(result for _, result in pairs)}.")
            if status == "fail" and not any(effects) and rule != HAND_EDIT:
                lines.append("No reported result is qualified for this.")
            lines += _answers(part, checks, answers)
            section = f" (§{checks[0].section})" if checks[0].section else ""
            heading = f"{word}: {part.title(rule)}{section}"
            if rule == HAND_EDIT:
                heading = "Hand edits that lowered a result or lifted a failure" if status == "fail" else "Hand edits"
            yield f"{status}:{rule}", heading, "\n".join(lines)


def _accounts(part: Lookup, checks: Sequence[Check]) -> Iterator[str]:
    """A check's message is a whole sentence. Many on one subject are told together, by analyte."""
    for subject, group in grouped(checks, part.subject).items():
        for (criterion, message), same in grouped(group, _likeness).items():
            names = [part.analyte(check.analyte, check.detector) for check in same]
            if len(same) <= _TOLD_SINGLY or not all(names) or same[0].rule == HAND_EDIT:
                yield from (told(check) for check in same)
            elif criterion:
                values = listed(
                    f"{name} ({amount(one.value or 0, one.unit)})" for name, one in zip(names, same, strict=True)
                )
                lead = f"In {subject}, {len(same)}" if subject else str(len(same))
                yield f"{lead} analytes did not meet the criterion ({micro(criterion)}): {values}."
            else:
                yield f"{upper_first(micro(sentence(message)))} This applies to {listed(names)}."


def _likeness(check: Check) -> tuple[str, str]:
    if check.value is not None and check.criterion:
        return check.criterion, ""
    return "", check.message.replace(check.analyte, "the analyte") if check.analyte else check.message


def told(check: Check) -> str:
    return micro(sentence(check.message or check.criterion))


def _answers(part: Lookup, checks: Sequence[Check], answers: Mapping[str, str]) -> Iterator[str]:
    for answer, group in grouped(checks, lambda check: sentence(answers.get(check.id, ""))).items():
        if answer and len(group) == len(checks):
            yield f"Laboratory's response: {answer}"
        elif answer:
            about = [
                " in ".join(filter(None, (listed(check.analyte for check in same if check.analyte), subject)))
                for subject, same in grouped(group, part.subject).items()
            ]
            about_all = listed(filter(None, about)) or listed(
                f"“{check.criterion or check.message}”" for check in group
            )
            yield f"Laboratory's response on {about_all}: {answer}"


def causes(part: Lookup, result: Result) -> list[str]:
    """The titles of the rules behind a result's qualifier."""
    rules = (part.check[one.check].rule for one in result.findings if one.code and one.check in part.check)
    titles = list(dict.fromkeys(map(part.title, rules)))
    if result.qualifier != result.suggested_qualifier:
        titles.append(f"Reviewer's decision, in place of {result.suggested_qualifier or 'no qualifier'}")
    return titles


def qualifiers(part: Lookup) -> str:
    lines = []
    results = part.review.results
    for code, group in sorted(grouped(results, lambda result: result.qualifier).items()):
        if code == "U":
            lines.append(f"U is on {counted(len(group), 'result')}. {QUALIFIERS[code]}")
        elif code:
            lines.append(f"{code} is on {counted(len(group), 'result')}. {QUALIFIERS.get(code, '')}".strip())
            for why, same in grouped(group, lambda one: "; ".join(causes(part, one)) or one.problem).items():
                lines.append(
                    f"- {why.rstrip('.') or 'Carried over from the results that it is made from'}: {part.which(same)}."
                )
    for flag, meaning in FLAGS.items():
        if flag not in "UD" and (flagged := [result for result in results if flag in result.flags]):
            lines.append(f"Flag {flag} is on {part.which(flagged)}. {meaning}")
    for problem, group in grouped(results, lambda result: result.problem).items():
        if problem:
            lines.append(f"{sentence(problem)} This applies to {part.which(group)}.")
    return "\n".join(lines) or ("No result is qualified." if results else "")


def action_levels(part: Lookup) -> str:
    judged = [result for result in part.review.results if result.action_level is not None]
    if not judged:
        return ""
    lines = []
    above = [result for result in judged if result.exceedance == "above"]
    lines.append(
        f"{counted(len(above), 'result is', 'results are')} above an action level:"
        if above
        else "No detect is above an action level."
    )
    for (analyte, level, unit), group in grouped(
        above, lambda one: (one.analyte, one.action_level or 0, one.unit)
    ).items():
        values = listed(
            f"{one.sample} ({' '.join(filter(None, (one.reported, unit_name(unit), one.qualifier)))})" for one in group
        )
        lines.append(f"- {analyte}, against {amount(level, unit)}: {values}.")
    if blind := [result for result in judged if result.exceedance == "limit_above"]:
        lines.append(
            f"These non-detects have a limit above the action level, and cannot rule it out: {part.which(blind)}."
        )
    return "\n".join(lines)
