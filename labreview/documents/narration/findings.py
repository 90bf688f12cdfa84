"""The narrative's account of each failure and warning, and of every qualifier."""

from collections.abc import Iterator, Mapping, Sequence

from labreview.documents.lookup import Lookup, grouped
from labreview.documents.phrases import FLAGS, QUALIFIERS, amount, capital, counted, listed, sentence, unit_name
from labreview.engine.outputs import Check, Result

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
            lines = [f"- {line}" for line in _accounts(part, checks)]
            ids = {check.id for check in checks}
            effects = grouped(
                (pair for pair in by_rule.get(rule, ()) if pair[0].check in ids), lambda pair: pair[0].code
            )
            for code, pairs in effects.items():
                if code:
                    lines.append(f"This calls for {code} on {part.which(result for _, result in pairs)}.")
            if status == "fail" and not any(effects):
                lines.append("No reported result is qualified for this.")
            lines += _answers(part, checks, answers)
            section = f" (§{checks[0].section})" if checks[0].section else ""
            yield f"{status}:{rule}", f"{word}: {part.title(rule)}{section}", "\n".join(lines)


def _accounts(part: Lookup, checks: Sequence[Check]) -> Iterator[str]:
    told = []
    for subject, group in grouped(checks, part.subject).items():
        if len(group) <= _TOLD_SINGLY or not all(check.analyte for check in group):
            told += [(subject, _single(part, check)) for check in group]
        else:
            told += [(subject, text) for text in _together(part, group)]
    for text, same in grouped(told, lambda pair: pair[1]).items():
        subjects = listed(subject for subject, _ in same if subject and not _names(text, subject))
        yield f"{capital(subjects)}: {text}" if subjects else text


def _names(text: str, subject: str) -> bool:
    """Whether a message already says what it is about."""
    words = {word.strip(".,:;()") for word in text.split()}
    names = [word.strip("()") for word in subject.split()[1:2]]
    return subject.startswith(("sample", "injection")) and names[0] in words and " (sample " not in subject


def _single(part: Lookup, check: Check) -> str:
    text = sentence(
        check.message or f"{amount(check.value or 0, check.unit)}, where the criterion is {check.criterion}"
    )
    return (
        text if not check.analyte or check.analyte in text else f"{part.analyte(check.analyte, check.detector)}: {text}"
    )


def _together(part: Lookup, checks: Sequence[Check]) -> Iterator[str]:
    valued = [check for check in checks if check.value is not None and check.criterion]
    for criterion, group in grouped(valued, lambda check: check.criterion).items():
        if len(group) <= _TOLD_SINGLY:
            yield from (_single(part, check) for check in group)
            continue
        values = listed(
            f"{part.analyte(one.analyte, one.detector)} ({amount(one.value or 0, one.unit)})" for one in group
        )
        yield f"{len(group)} analytes did not meet the criterion ({criterion}): {values}."
    rest = [check for check in checks if check.value is None or not check.criterion]
    for message, group in grouped(rest, lambda one: one.message.replace(one.analyte or "\0", "the analyte")).items():
        if len(group) == 1:
            yield _single(part, group[0])
        else:
            yield f"{capital(sentence(message))} This applies to {listed(part.analyte(one.analyte, one.detector) for one in group)}."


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
            for why, same in grouped(group, lambda result: "; ".join(causes(part, result)) or result.problem).items():
                lines.append(f"- {why.rstrip('.') or 'Under the reporting limit'}: {part.which(same)}.")
    for flag, meaning in FLAGS.items():
        if flag not in "UD" and (flagged := [result for result in results if flag in result.flags]):
            lines.append(f"Flag {flag} is on {part.which(flagged)}. {meaning}")
    for problem, group in grouped(results, lambda result: result.problem).items():
        if problem:
            lines.append(f"There is no number for {part.which(group)}. {capital(sentence(problem))}")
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
            f"These non-detects have a limit above the action level, so they cannot show that it is met: {part.which(blind)}."
        )
    return "\n".join(lines)
