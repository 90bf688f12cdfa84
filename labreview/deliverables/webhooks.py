"""Telling a project's LIMS of each release, in a signed message that is sent again until it is taken."""

import base64
import hmac
import http.client
import json
import secrets
from contextlib import closing
from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from labreview import __version__
from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, RefusedError, require_reason
from labreview.core.notices import notify
from labreview.core.roles import Role
from labreview.deliverables.models import Delivery, Release, Webhook
from labreview.jobs.models import Job, Queue
from labreview.jobs.services import enqueue
from labreview.projects.models import Project
from labreview.projects.services import hold_project

RETRY_MINUTES = (1, 5, 30, 120, 360, 1440)
TIMEOUT_SECONDS = 10


def webhook_of(project: Project) -> Webhook:
    """Unsaved and off, with version 0, until an administrator sets it."""
    return Webhook.objects.filter(project=project).first() or Webhook(project=project, version=0)


def secret_of(webhook: Webhook) -> str:
    """A copy of the database alone does not give it."""
    if not webhook.salt:
        return ""
    return hmac.digest(settings.SECRET_KEY.encode(), f"webhook {webhook.salt}".encode(), "sha256").hex()


@transaction.atomic
def set_webhook(
    *, user: User, project: Project, url: str, version: int, reason: str, new_secret: bool = False
) -> Webhook:
    """An empty address turns it off."""
    require_role(user, Role.ADMIN)
    require_reason(reason)
    if url := url.strip():
        _require_address(url)
    row = webhook_of(hold_project(project, user))
    row.advance_from(version)
    before, after = {"address": row.url}, {"address": url} | ({"secret": "replaced"} if new_secret and row.salt else {})
    row.url = url
    if new_secret or not row.salt:
        row.salt = secrets.token_hex(32)
    row.save()
    record(user=user, action="webhook.changed", subject=row, before=before, after=after, reason=reason)
    return row


def _require_address(url: str) -> None:
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or not (url.isascii() and url.isprintable()) or " " in url or len(url) > 500:
        raise RefusedError("Give an address that starts with https:// or http://, without spaces or accents.")
    if "@" in parts.netloc:
        raise RefusedError("Leave the name and password out of the address. The message's signature proves its sender.")


def announce(release: Release) -> None:
    """Call in the transaction that makes the release."""
    if webhook := Webhook.objects.filter(project=release.approval.sdg.project_id).exclude(url="").first():
        _queue(Delivery.objects.create(webhook=webhook, release=release))


@transaction.atomic
def send_test(*, user: User, project: Project) -> Delivery:
    require_role(user, Role.ADMIN)
    webhook = _in_use(hold_project(project, user))
    delivery = Delivery.objects.create(webhook=webhook)
    record(user=user, action="webhook.tested", subject=webhook)
    _queue(delivery)
    return delivery


@transaction.atomic
def send_again(*, user: User, project: Project) -> int:
    """The releases that were given up on. Returns how many."""
    require_role(user, Role.ADMIN)
    webhook = _in_use(hold_project(project, user))
    failed = list(webhook.deliveries.filter(state=Delivery.State.FAILED).exclude(release=None).order_by("id"))
    if not failed:
        raise ConflictError("No release is waiting to be sent again.")
    for delivery in failed:
        delivery.state, delivery.attempts = Delivery.State.WAITING, 0
        delivery.save(update_fields=["state", "attempts"])
        _queue(delivery)
    record(user=user, action="webhook.sent_again", subject=webhook, after={"messages": len(failed)})
    return len(failed)


def _in_use(project: Project) -> Webhook:
    webhook = webhook_of(project)
    if not webhook.url:
        raise RefusedError("This project has no webhook. Give its address first.")
    return webhook


def _queue(delivery: Delivery, minutes: int = 0) -> None:
    job = enqueue("deliverables.deliver", subject_id=delivery.pk, queue=Queue.PACKAGES)
    if minutes:
        Job.objects.filter(pk=job.pk).update(run_after=timezone.now() + timedelta(minutes=minutes))


def deliver(delivery_id: int) -> None:
    """One attempt. After a crash a message may arrive twice, under the same id."""
    delivery = Delivery.objects.select_related("webhook__project", "release__approval__sdg").get(pk=delivery_id)
    if delivery.state != Delivery.State.WAITING:
        return
    webhook, release = delivery.webhook, delivery.release
    taken, delivery.outcome = _post(delivery) if webhook.url else (False, "The webhook was turned off.")
    delivery.attempts, delivery.tried_at = delivery.attempts + 1, timezone.now()
    with transaction.atomic():
        if not taken and webhook.url and release and delivery.attempts <= len(RETRY_MINUTES):
            _queue(delivery, RETRY_MINUTES[delivery.attempts - 1])
        else:
            delivery.state = Delivery.State.DELIVERED if taken else Delivery.State.FAILED
            record(
                user=None,
                action=f"webhook.{delivery.state}",
                subject=delivery,
                after={"attempts": delivery.attempts, "outcome": delivery.outcome},
                sdg_id=release.approval.sdg_id if release else None,
            )
            if release and webhook.url and not taken:
                notify(
                    (person for person in User.objects.all() if person.has_role(Role.ADMIN)),
                    f"The webhook of project {webhook.project.code} did not take a release. {delivery.outcome}",
                    reverse("deliverables:webhook", args=[webhook.project_id]),
                )
        delivery.save()


def _post(delivery: Delivery) -> tuple[bool, str]:
    """Redirects are not followed, and the answer's body is not read."""
    body, now = json.dumps(_message(delivery), sort_keys=True).encode(), str(int(timezone.now().timestamp()))
    signed = f"{delivery.message_id}.{now}.".encode() + body
    signature = hmac.digest(secret_of(delivery.webhook).encode(), signed, "sha256")
    headers = {
        "Content-Type": "application/json",
        "User-Agent": f"labreview/{__version__}",
        "Webhook-Id": str(delivery.message_id),
        "Webhook-Timestamp": now,
        "Webhook-Signature": f"v1,{base64.b64encode(signature).decode()}",
    }
    url = urlsplit(delivery.webhook.url)
    kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
    try:
        with closing(kind(url.netloc, timeout=TIMEOUT_SECONDS)) as connection:
            connection.request("POST", (url.path or "/") + (f"?{url.query}" if url.query else ""), body, headers)
            status = connection.getresponse().status
    except (OSError, UnicodeError) as error:
        return False, f"It could not be reached: {getattr(error, 'strerror', None) or error}."[:300]
    except http.client.HTTPException:
        return False, "Its answer was not HTTP."
    return 200 <= status < 300, f"It answered {status}."


def _message(delivery: Delivery) -> dict[str, Any]:
    message = {"id": str(delivery.message_id), "event": "test", "project": delivery.webhook.project.code}
    if (release := delivery.release) is None:
        return message
    files = [
        {
            "kind": each.kind,
            "name": each.name,
            "sha256": each.file_id,
            "size": each.file.size,
            "url": settings.SITE_URL + reverse("api:release-file", kwargs={"pk": release.pk, "kind": each.kind}),
        }
        for each in release.files.select_related("file")
    ]
    return message | {
        "event": "release",
        "release": release.pk,
        "sdg": release.approval.sdg.name,
        "report_id": release.report_id,
        "replaces": release.replaces,
        "released_at": release.released_at.isoformat(),
        "files": files,
    }
