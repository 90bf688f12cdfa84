"""What differs between two revisions of a report, in sentences that name each field and give both its values."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

from msgspec import Struct
from msgspec.structs import replace

from labreview.chemistry.rounding import plain
from labreview.documents import labels
from labreview.documents.deciding import decided_between
from labreview.documents.differences import differences
from labreview.documents.dossier import ATTACHMENT_KINDS, Part
from labreview.documents.package.manifest import SignOff
from labreview.documents.phrases import unit_name
from labreview.documents.sealing import shareable
from labreview.engine.corrections import PeakChange, changed_peaks
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Check, Result
from labreview.engine.records import Injection, Peak
from labreview.methods.catalogue import rule_title
from labreview.methods.definition import Method

_STATUS = {"pass": "passed", "warn": "a warning", "fail": "failed"}
_SINGLY = 3  # more of a sample's results than this, added or removed, share a line
_QUOTED = 400  # characters
_FOLLOW_FROM_AREA = ("height", "rt", "signal_to_noise", "ions", "amount", "amount_step", "resolution", "valley_pct")


def changes(before: Sequence[Part], after: Sequence[Part]) -> list[str]:
    """Results first, then the checks and the inputs behind them."""
    old, new = ({part.review.method: part for part in parts} for parts in (before, after))
    found = [f"Method {name} was added." for name in new if name not in old]
    found += [f"Method {name} was removed." for name in old if name not in new]
    pairs = [(old[name], new[name]) for name in new if name in old]
    for compare in (_results, _tentative, _checks, _inputs):
        for was, now in pairs:
            found += (f"{now.review.method}: {line}" if len(new) > 1 else line for line in compare(was, now))
    for was, now in pairs:
        found += _samples(was, now)
    return list(dict.fromkeys(found))


def sign_off_changes(before: SignOff, after: SignOff) -> list[str]:
    found = [f"Project: {line}." for line in _fields(before.project, after.project, UTC)]
    old, new = ({each.key: each for each in side.narrative} for side in (before, after))
    for key, paragraph in (old | new).items():
        was, now = (side[key].text if key in side else "" for side in (old, new))
        if was != now:
            found.append(f"Narrative, {paragraph.heading}: {reworded(was, now)}")
    for key in before.answers | after.answers:
        was, now = before.answers.get(key, ""), after.answers.get(key, "")
        if was != now:
            found.append(f"The answer on {_named_by_id(key)}: {reworded(was, now)}")
    had, has = ({each.sha256: each for each in side.attachments} for side in (before, after))
    for sha256, each in (had | has).items():
        if sha256 not in had or sha256 not in has:
            found.append(f"Attachment {each.name} was {'added' if sha256 in has else 'removed'}.")
        elif had[sha256].kind != each.kind:
            was, now = (dict[str, str](ATTACHMENT_KINDS.items()).get(one.kind, "") for one in (had[sha256], each))
            found.append(f"Attachment {each.name}: was under {was}, now under {now}.")
    return list(dict.fromkeys(found))


def reworded(before: str, after: str) -> str:
    """Only the sentences that differ."""
    old, new = (re.split(r"(?<=[.?!])\s+|\n", text) for text in (before, after))
    was, now = (" ".join(each for each in own if each not in other) for own, other in ((old, new), (new, old)))
    was, now = (text if len(text) <= _QUOTED else f"{text[:_QUOTED]}…" for text in (was, now))
    if was and now:
        return f"was “{was}”, now “{now}”"
    return f"added “{now}”" if now else f"removed “{was}”" if was else "its sentences were put in another order."


def _named_by_id(check_id: str) -> str:
    _, rule, *about = check_id.split("|") if "|" in check_id else ("", check_id)
    return ", ".join(filter(None, [rule_title(rule), *about[:2]]))


def _results(before: Part, after: Part) -> Iterator[str]:
    old, new = ({(each.sample, each.analyte): each for each in part.review.results} for part in (before, after))
    for (sample, analyte), result in new.items():
        if (was := old.get((sample, analyte))) is None:
            continue
        if _stated(was) != _stated(result):
            yield f"{sample}, {analyte}: was {_stated(was)}, now {_stated(result)}."
            continue
        for name in ("reporting_limit", "mdl", "uncertainty", "action_level", "injection"):
            first, second = (_brief(getattr(each, name), each.unit) for each in (was, result))
            if first != second:
                yield f"{sample}, {analyte}: {_label(name)} was {first}, now {second}."
    yield from _whole_results((each for key, each in new.items() if key not in old), "added", "")
    yield from _whole_results((each for key, each in old.items() if key not in new), "removed", "was ")


def _whole_results(results: Iterable[Result], verb: str, was: str) -> Iterator[str]:
    by_sample: dict[str, list[Result]] = {}
    for result in results:
        by_sample.setdefault(result.sample, []).append(result)
    for sample, own in by_sample.items():
        if len(own) <= _SINGLY:
            yield from (f"{sample}, {each.analyte}: {verb}, {was}{_stated(each)}." for each in own)
        else:
            each_one = "; ".join(f"{each.analyte} {_stated(each)}" for each in own)
            yield f"{sample}: {len(own)} results {verb}: {each_one}."


def _stated(result: Result) -> str:
    notes = [f"qualifier {result.qualifier}"] if result.qualifier else []
    notes += [f"flags {' '.join(result.flags)}"] if result.flags and result.flags != [result.qualifier] else []
    number = "no result" if result.problem else f"{result.reported} {unit_name(result.unit)}"
    return f"{number} ({', '.join(notes)})" if notes else number


def _tentative(before: Part, after: Part) -> Iterator[str]:
    old, new = (
        {
            (each.sample, f"{each.rt:.2f}"): f"{each.name}, {_brief(each.value, each.unit)}"
            for each in part.review.tentative
        }
        for part in (before, after)
    )
    for sample, rt in old | new:
        was, now = (side.get((sample, rt), "not reported") for side in (old, new))
        if was != now:
            yield f"{sample}, the tentatively identified compound at {rt} min: was {was}, now {now}."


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
    zone = ZoneInfo(after.inputs.zone)
    for name in old | new:
        if name not in old or name not in new:
            yield f"Sample {name} was {'added' if name in new else 'removed'}."
        else:
            yield from (f"Sample {name}: {line}." for line in _fields(old[name], new[name], zone))


def _inputs(before: Part, after: Part) -> Iterator[str]:
    was, now = shareable(before.inputs), shareable(after.inputs)
    zone = ZoneInfo(now.zone)
    if was.edition != now.edition:
        yield f"labreview's rules changed: was edition {was.edition}, now edition {now.edition}."
    if was.zone != now.zone:
        yield f"The laboratory's time zone was {was.zone}, now {now.zone}."
    if was.method != now.method:
        yield f"The method changed: was version {was.method.version}, now version {now.method.version}."
        yield from _nested("Method", replace(was.method, version=now.method.version), now.method, zone)
    yield from _nested("Quality plan", was.plan, now.plan, zone)
    yield from _nested("Studies on file", was.standing, now.standing, zone)
    standards = {each.name: each for each in was.standards}
    for each in now.standards:
        yield from _nested(f"Standard {each.name}", standards.get(each.name, each), each, zone)
    yield from _injections(was, now, zone)
    yield from decided_between([was], [now])


def _nested(subject: str, before: Struct, after: Struct, zone: tzinfo) -> Iterator[str]:
    for what, was, now in labels.in_words(differences(before, after), zone) if before != after else ():
        if what.endswith((" added", " removed")):
            yield f"{subject}: {what}: {was or now}."
        else:
            yield f"{subject}: {what} was {was or 'unset'}, now {now or 'unset'}."


def _injections(before: ReviewInput, after: ReviewInput, zone: tzinfo) -> Iterator[str]:
    old, new = ({each.key: each for each in side.injections if not each.foreign} for side in (before, after))
    moved: dict[tuple[str, bool], list[Injection]] = {}
    for key, injection in (old | new).items():
        if key not in old or key not in new:
            moved.setdefault((injection.run, key in new), []).append(injection)
            continue
        yield from (f"Injection {key}: {line}." for line in _fields(old[key], new[key], zone, without={"peaks"}))
        if old[key].peaks != new[key].peaks:
            peaks = (_peak(change, zone) for change in changed_peaks(old[key].peaks, new[key].peaks))
            yield f"Injection {key}: {'; '.join(peaks) or 'its peaks are in another order'}."
    for (_, added), injections in moved.items():
        names, verb = ", ".join(each.key for each in injections), "added" if added else "removed"
        yield f"Injection {names} was {verb}." if len(injections) == 1 else f"Injections {names} were {verb}."


def _peak(change: PeakChange, zone: tzinfo) -> str:
    before, after = change.before, change.after
    peak = before or after or Peak()
    name = peak.analyte or peak.label or ("an unnamed peak" if peak.rt is None else f"the peak at {peak.rt:.2f} min")
    if not (before and after):
        return (
            f"{name} was {'removed' if before else 'added'}, with an area of {labels.shown(peak.area, zone) or 'none'}"
        )
    return f"{name} {', '.join(_fields(before, after, zone, _FOLLOW_FROM_AREA if before.area != after.area else ()))}"


def _fields(before: Struct, after: Struct, zone: tzinfo, without: Iterable[str] = ()) -> Iterator[str]:
    for name in before.__struct_fields__:
        if name not in without and getattr(before, name) != getattr(after, name):
            was, now = labels.both(getattr(before, name), getattr(after, name), zone, name)
            yield f"{_label(name)} was {was or 'empty'}, now {now or 'empty'}"


def _label(name: str) -> str:
    return labels.in_sentence(labels.label(name))


def _brief(value: float | str | None, unit: str) -> str:
    return "none" if value is None else value if isinstance(value, str) else f"{plain(value, 3)} {unit_name(unit)}"
