"""What lies behind one cell of the batch at a glance: its checks, its working and its peak."""

from contextlib import suppress

from msgspec import Struct

from labreview.batches.answers import answers_for
from labreview.batches.glance import Channel, Glance, channels_of
from labreview.batches.masking import Seen
from labreview.documents.lookup import key_of
from labreview.engine.outputs import Check, Level, Measurement, Step
from labreview.engine.records import Peak
from labreview.engine.working import measurement_working
from labreview.methods.catalogue import rule_title
from labreview.methods.definition import Method, Resolver

_ORDER = ("fail", "warn", "pass")


class MarkFinding(Struct, kw_only=True):
    check: Check
    title: str
    answer: str | None


class Mark(Struct, kw_only=True):
    findings: list[MarkFinding]  # the failed ones first
    measurement: Measurement | None
    level: Level | None  # for a calibration standard
    peak: Peak | None
    steps: list[Step]


def channel_named(method: Method, analyte: str, detector: str) -> Channel | None:
    name = Resolver(method)(analyte)
    return next(
        (each for each in channels_of(method) if each.analyte == name and detector in ("", each.detector)), None
    )


def mark_of(seen: Seen, key: str, channel: Channel | None) -> Mark:
    """Without an analyte, the exceptions of the whole injection and the checks that concern no one analyte."""
    part, injection = seen.part, seen.injections[key]
    own = (
        c
        for c in part.review.checks
        if key_of(c) == key or (not c.injection and c.sample and c.sample == injection.sample)
    )
    if channel:
        checks = [c for c in own if c.analyte == channel.analyte and c.detector in (None, channel.detector)]
    else:
        checks = [c for c in own if c.status != "pass" or not c.analyte]
    answers = answers_for(part)
    findings = [
        MarkFinding(
            check=shown,
            title=rule_title(check.rule, part.inputs.method),
            answer=answers[check.id].text if check.id in answers else None,
        )
        for check in sorted(checks, key=lambda check: _ORDER.index(check.status))
        if (shown := seen.check(check))
    ]
    if channel is None:
        return Mark(findings=findings, measurement=None, level=None, peak=None, steps=[])
    glance, place = Glance(seen, injection.run), (key, channel.analyte, channel.detector)
    resolve, steps = Resolver(part.inputs.method), []
    if place in glance.measured:
        with suppress(KeyError):
            steps = measurement_working(part.inputs, key, channel.analyte, channel.detector)
    peaks = (p for p in injection.peaks if p.analyte and resolve(p.analyte) == channel.analyte and (p.area or p.amount))
    return Mark(
        findings=findings,
        measurement=glance.measured.get(place),
        level=glance.levels.get(place),
        peak=min(peaks, key=lambda peak: peak.detector != channel.detector, default=None),
        steps=steps,
    )
