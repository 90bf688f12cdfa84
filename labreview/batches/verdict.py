"""Did the run pass? One line each for its tune, calibration, second source, CCVs, blanks, controls and samples."""

from collections.abc import Iterable
from functools import cache

from msgspec import Struct

from labreview.batches.answers import run_judged_by, subject_key
from labreview.batches.content import Content, standards_of
from labreview.batches.masking import Seen
from labreview.batches.models import Calibration
from labreview.documents.dossier import Part
from labreview.documents.phrases import counted
from labreview.engine import edits
from labreview.engine.outputs import Check
from labreview.engine.records import injection_key
from labreview.methods.catalogue import rule_level

TITLES = {
    "tune": "Tune",
    "calibration": "Calibration",
    "second_source": "Second source",
    "ccv": "CCVs",
    "blank": "Blanks",
    "control": "Controls",
    "sample": "Samples",
    "files": "Data system",
}
_BY_TYPE = {"method_blank": "blank", "solvent_blank": "blank"} | dict.fromkeys(
    ("lcs", "lcsd", "ms", "msd", "duplicate"), "control"
)
# These outrank the injection's type: a missing tune is found on a sample, and a CCV may serve as an LCS.
_BY_RULE = {
    "tune": "tune",
    "second_source": "second_source",
    "ccv": "ccv",
    "lcs_": "control",
    "required_qc": "control",
    "shift_qc": "control",
    "batch_spike": "control",
    "instrument_amount": "files",
    "file_agreement": "files",
}


class VerdictLine(Struct, kw_only=True):
    topic: str
    title: str
    status: str  # pass, warn or fail; none, where there is nothing to judge
    reason: str
    failed: int = 0
    warned: int = 0
    passed: int = 0


def topic_of(check: Check, seen: Seen) -> str:
    if topic := _topic_of_rule(check.rule):
        return topic
    injection = None if check.sample and not check.injection else seen.injections.get(subject_key(check))
    return _BY_TYPE.get(injection.type, injection.type) if injection else "sample" if check.sample else ""


@cache
def _topic_of_rule(rule: str) -> str:
    named = next((topic for start, topic in _BY_RULE.items() if rule.startswith(start)), "")
    return named or ("calibration" if rule_level(rule) == "calibration" else "")


def checks_of_run(part: Part, reference: str) -> list[Check]:
    """Those on its injections and on whatever vouches for them. A re-run brings other runs' into the review too."""
    places = [place for place in part.review.sequence if place.run == reference]
    keys = {injection_key(place.run, place.injection) for place in places}
    keys |= {key for place in places for key in (place.opening, place.closing, place.tune) if key}
    for calibration in {place.calibration for place in places if place.calibration}:
        keys |= {each.key for each in standards_of(part, calibration)}
    own = {(each.batch, each.type) for each in part.inputs.injections if each.run == reference}
    batches = {batch for batch, kind in own if batch and kind == "sample"}
    keys |= {
        each.key
        for each in part.inputs.injections
        if each.batch in batches and each.type in _BY_TYPE and (each.batch, each.type) not in own
    }
    runs = {key.partition("/")[0] for key in keys}  # a batch that continues in another run is named after its first
    return [
        check
        for check in part.review.checks
        if (key := subject_key(check)) in keys or (not key and run_judged_by(check) in ("", *runs))
    ]


def verdict_of(seen: Seen, checks: Iterable[Check], topics: Iterable[str] = TITLES) -> list[VerdictLine]:
    """A calibration's or control's status is the same for everyone. That of the samples is for those that one sees."""
    found: dict[str, list[Check]] = {topic: [] for topic in topics}
    for check in map(seen.so_far, checks):
        topic = topic_of(check, seen)
        if topic in found and (topic not in ("sample", "files") or seen.check(check)):
            found[topic].append(check)
    if not seen.part.inputs.method.tune and not found.get("tune"):
        found.pop("tune", None)
    if not found.get("files"):
        found.pop("files", None)
    return [_line(seen, topic, checks) for topic, checks in found.items()]


def verdict_on(content: Content, seen: Seen) -> list[VerdictLine]:
    """On what one signature covers."""
    if isinstance(content.subject, Calibration):
        return verdict_of(seen, content.checks, ("tune", "calibration", "second_source", "files"))
    return verdict_of(seen, content.checks, ("tune", "ccv", "blank", "control", "files"))


def _line(seen: Seen, topic: str, checks: list[Check]) -> VerdictLine:
    # A hand edit is for the approver to read, and is no failure of the control.
    judged = [check for check in checks if check.rule != edits.RULE]
    failed, warned, passed = ([c for c in judged if c.status == status] for status in ("fail", "warn", "pass"))
    status: str
    if worst := failed or warned:
        first = next(filter(None, map(seen.check, worst)), None)
        more = f" And {counted(len(worst) - 1, 'more', 'more')}." if len(worst) > 1 else ""
        status, reason = worst[0].status, (first.message if first else "It concerns another project's sample.") + more
    elif passed:
        status, reason = "pass", "Its one check passed." if len(passed) == 1 else f"All {len(passed):,} checks passed."
    else:
        status, reason = "none", "There is none to judge."
    return VerdictLine(
        topic=topic,
        title=TITLES[topic],
        status=status,
        reason=reason,
        failed=len(failed),
        warned=len(warned),
        passed=len(passed),
    )
