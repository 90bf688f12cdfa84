"""What differs between two revisions of a report, in sentences for its reader."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from msgspec import Struct

from labreview.documents.dossier import Part
from labreview.documents.package.manifest import SignOff
from labreview.documents.plaintext import plain_number
from labreview.documents.sealing import canonical, shareable
from labreview.engine.outputs import Check, Result
from labreview.methods.catalogue import rule_title
from labreview.methods.definition import Method

_LABELS = {
    "field_id": "field ID",
    "ph": "pH",
    "ph_bound": "pH bound",
    "receipt_temp_c": "receipt temperature (°C)",
    "moisture_pct": "moisture (%)",
    "mdl": "MDL",
    "matrix_detail": "matrix as logged",
    "temperature_c": "temperature (°C)",
}
_STATUS = {"pass": "passed", "warn": "a warning", "fail": "failed"}


def changes(before: Sequence[Part], after: Sequence[Part]) -> list[str]:
    """Results first, then the checks and the inputs behind them."""
    old, new = ({part.review.method: part for part in parts} for parts in (before, after))
    found = [f"Method {name} was added." for name in new if name not in old]
    found += [f"Method {name} was removed." for name in old if name not in new]
    pairs = [(old[name], new[name]) for name in new if name in old]
    for compare in (_results, _checks, _inputs):
        for was, now in pairs:
            found += (f"{now.review.method}: {line}" if len(new) > 1 else line for line in compare(was, now))
    for was, now in pairs:
        found += _samples(was, now)
    return list(dict.fromkeys(found))


def sign_off_changes(before: SignOff, after: SignOff) -> list[str]:
    found = [f"Project: {line}." for line in _fields(before.project, after.project, ZoneInfo("UTC"))]
    old, new = ({each.key: each for each in side.narrative} for side in (before, after))
    for key, paragraph in new.items():
        if key not in old or old[key].text != paragraph.text:
            found.append(f"Narrative, {paragraph.heading}: {'reworded' if key in old else 'added'}.")
    found += [f"Narrative, {paragraph.heading}: removed." for key, paragraph in old.items() if key not in new]
    keys = before.answers.keys() | after.answers.keys()
    if count := sum(before.answers.get(key) != after.answers.get(key) for key in keys):
        found.append(f"The answers to {count} {'check' if count == 1 else 'checks'} changed.")
    found += [f"Attachment {each.name} was added." for each in after.attachments if each not in before.attachments]
    found += [f"Attachment {each.name} was removed." for each in before.attachments if each not in after.attachments]
    return list(dict.fromkeys(found))


def _results(before: Part, after: Part) -> Iterator[str]:
    old, new = ({(each.sample, each.analyte): each for each in part.review.results} for part in (before, after))
    for (sample, analyte), result in new.items():
        was = old.get((sample, analyte))
        if was is None:
            yield f"{sample}, {analyte}: added, {_stated(result)}."
        elif _stated(was) != _stated(result):
            yield f"{sample}, {analyte}: was {_stated(was)}, now {_stated(result)}."
        else:
            for name in ("reporting_limit", "mdl", "uncertainty", "action_level", "injection"):
                first, second = (_brief(getattr(each, name)) for each in (was, result))
                if first != second:
                    yield f"{sample}, {analyte}: {_label(name)} was {first}, now {second}."
    for (sample, analyte), was in old.items():
        if (sample, analyte) not in new:
            yield f"{sample}, {analyte}: removed, was {_stated(was)}."


def _stated(result: Result) -> str:
    notes = [f"qualifier {result.qualifier}"] if result.qualifier else []
    notes += [f"flags {' '.join(result.flags)}"] if result.flags else []
    number = "no result" if result.problem else f"{result.reported} {result.unit}"
    return f"{number} ({', '.join(notes)})" if notes else number


def _checks(before: Part, after: Part) -> Iterator[str]:
    old, new = ({each.id: each for each in part.review.checks} for part in (before, after))
    for key, check in (old | new).items():
        was, now = (_STATUS[side[key].status] if key in side else "not made" for side in (old, new))
        if was != now and "failed" in (was, now):
            yield f"{_subject(check, after.inputs.method)}: was {was}, now {now}."


def _subject(check: Check, method: Method) -> str:
    injection = f"injection {check.injection}" if check.injection else None
    return ", ".join(filter(None, [rule_title(check.rule, method), check.sample, injection, check.analyte]))


def _samples(before: Part, after: Part) -> Iterator[str]:
    old, new = ({each.lab_id: each for each in part.inputs.samples} for part in (before, after))
    for name in old | new:
        if name not in old or name not in new:
            yield f"Sample {name} was {'added' if name in new else 'removed'}."
        else:
            yield from (
                f"Sample {name}: {line}." for line in _fields(old[name], new[name], ZoneInfo(after.inputs.zone))
            )


def _inputs(before: Part, after: Part) -> Iterator[str]:
    was, now = shareable(before.inputs), shareable(after.inputs)
    if was.method != now.method:
        yield f"The method changed: was version {was.method.version}, now version {now.method.version}."
    if was.plan != now.plan:
        yield "The project's limits or reporting options changed."
    if canonical(was.standing) != canonical(now.standing):
        yield "The studies on file (MDLs, retention windows, uncertainty, capability or control charts) changed."
    standards = {each.name: each for each in was.standards}
    yield from (f"Standard {each.name} changed." for each in now.standards if standards.get(each.name, each) != each)
    old, new = ({each.key: each for each in side.injections if not each.foreign} for side in (was, now))
    for key in old | new:
        if key not in old or key not in new:
            yield f"Injection {key} was {'added' if key in new else 'removed'}."
            continue
        for line in _fields(old[key], new[key], ZoneInfo(now.zone), without={"peaks"}):
            yield f"Injection {key}: {line}."
        if peaks := set(old[key].peaks) ^ set(new[key].peaks):
            names = sorted({peak.analyte or "unnamed peaks" for peak in peaks})
            yield f"Injection {key}: peaks changed ({'; '.join(names)})."
    for decisions, others, verb in (
        (now.decisions, was.decisions, "was made"),
        (was.decisions, now.decisions, "was withdrawn"),
    ):
        known = {each.id for each in others}
        for each in decisions:
            if each.id not in known:
                subject = ", ".join(
                    filter(None, [each.kind.replace("_", " "), each.sample, each.injection, each.analyte])
                )
                yield f"A decision {verb} ({subject}): {each.reason}"


def _fields(before: Struct, after: Struct, zone: ZoneInfo, without: Iterable[str] = ()) -> Iterator[str]:
    for name in before.__struct_fields__:
        was, now = getattr(before, name), getattr(after, name)
        if name not in without and was != now:
            yield f"{_label(name)} was {_shown(was, zone)}, now {_shown(now, zone)}"


def _label(name: str) -> str:
    return _LABELS.get(name, name.replace("_", " "))


def _brief(value: float | str | None) -> str:
    return "none" if value is None else value if isinstance(value, str) else plain_number(float(f"{value:.3g}"))


def _shown(value: object, zone: ZoneInfo) -> str:
    match value:
        case None | "" | ():
            return "empty"
        case bool():
            return "yes" if value else "no"
        case float():
            return plain_number(value)
        case datetime():
            return f"{value.astimezone(zone):%Y-%m-%d %H:%M:%S}".removesuffix(":00")
        case tuple():
            return ", ".join(value)
    return str(value)
