"""What a run's page and a calibration's have in common: exceptions with their answers, decisions, and signing."""

from typing import Any
from urllib.parse import urlencode

from django.shortcuts import get_object_or_404

from labreview.accounts.models import User
from labreview.batches import screening
from labreview.batches.content import Content, Subject, holder_of
from labreview.batches.masking import Seen
from labreview.batches.models import Batch, Calibration, Signable
from labreview.batches.steps import signatures_in_force
from labreview.core.roles import Role
from labreview.documents.lookup import Lookup, key_of
from labreview.engine import edits
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Check
from labreview.laboratory.models import MethodVersion
from labreview.methods.catalogue import rule_title

BADGES = {Signable.Status.OPEN: "open", Signable.Status.SIGNED: "submitted", Signable.Status.APPROVED: "approved"}


def subject_or_404(user: User, kind: str, pk: int) -> Subject:
    if kind == "calibration":
        return get_object_or_404(Calibration.objects.for_user(user).select_related("batch__run", "instrument"), pk=pk)
    return get_object_or_404(Batch.objects.for_user(user).select_related("run"), pk=pk)


def address(subject: Subject, action: str = "", **query: str) -> str:
    folder = "calibrations" if isinstance(subject, Calibration) else "batches"
    return f"/{folder}/{subject.pk}/{action}{'/' * bool(action)}{'?' * bool(query)}{urlencode(query)}"


def subject_context(user: User, content: Content, seen: Seen) -> dict[str, Any]:
    subject = content.subject
    last = subject.signoffs.select_related("by").defer("content", "covers").last()
    return {
        "subject": subject,
        "base": address(subject),
        "content_hash": lambda: content.hash,  # most pages have no form that needs it
        "badge": BADGES[Signable.Status(subject.status)],
        "signable": bool(content.controls),
        "signatures": [step.signature for step in signatures_in_force(subject)],
        "undone": last if last and subject.status == Signable.Status.OPEN else None,
        "unconfirmed": MethodVersion.objects.filter(runs=holder_of(subject).run_id, unconfirmed=True).first(),
        "unanswered": len(content.unanswered),
        "groups": _groups(content, seen),
        "may_answer": user.has_role(Role.ANALYST),
        "decisions": decisions_shown(content, seen),
    }


def decisions_shown(content: Content, seen: Seen) -> list[dict[str, Any]]:
    """Those on a matrix spike are its SDG's."""
    samples = {each.key for each in content.injections if each.sample}
    if not (decisions := [made for made in content.decisions if made.injection not in samples]):
        return []
    lookup = Lookup(content.part)
    reasons = screening.masked([made.reason for made in decisions])  # an earlier release let them name anyone
    return [
        {"made": made, "text": lookup.decided(made), "lapsed": seen.scrubbed(lookup.outcome(made)), "reason": reason}
        for made, reason in zip(decisions, reasons, strict=True)
    ]


def _groups(content: Content, seen: Seen) -> list[dict[str, Any]]:
    """By rule and injection, with those that still need an answer first."""
    method = content.part.inputs.method

    def item(check: Check, shown: Check) -> dict[str, Any]:
        answer = content.answers.get(check.id)
        url = seen.url(key_of(check))
        return {
            "check": shown,
            "answer": answer,
            "needed": edits.needs_answer(seen.so_far(check)) and not answer,
            "url": url
            and f"{url}marks/?{urlencode({'analyte': check.analyte or '', 'detector': check.detector or ''})}",
        }

    items = [item(check, shown) for check in content.exceptions.values() if (shown := seen.check(check))]
    groups = [
        {
            "title": rule_title(rule, method),
            "status": status,
            "section": found[0]["check"].section,
            "items": found,
            "needed": sum(each["needed"] for each in found),
        }
        for (status, rule), found in grouped(items, lambda each: (each["check"].status, each["check"].rule)).items()
    ]
    return sorted(groups, key=lambda group: (not group["needed"], group["status"]))
