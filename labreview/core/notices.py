"""Tells people in the application, and by mail where that is set up."""

import logging
from collections.abc import Iterable
from functools import partial
from smtplib import SMTPDataError, SMTPRecipientsRefused
from typing import TYPE_CHECKING

from django.conf import settings
from django.core.mail import send_mail
from django.db import transaction

from labreview.core.models import Notice

if TYPE_CHECKING:
    from labreview.accounts.models import User

_log = logging.getLogger(__name__)


def notify(people: Iterable["User"], text: str, link: str) -> None:
    recipients = {person.pk: person for person in people if person.is_active}.values()
    Notice.objects.bulk_create(Notice(recipient=person, text=text, link=link) for person in recipients)
    addresses = [person.email for person in recipients if person.email]
    if addresses and settings.MAIL_CONFIGURED:
        transaction.on_commit(partial(_mail, addresses, text, link))


def _mail(addresses: list[str], text: str, link: str) -> None:
    subject = " ".join(text.split())[:120]
    body = f"{text}\n\n{settings.SITE_URL}{link}\n"
    for address in addresses:
        try:
            send_mail(subject, body, None, [address])
        except (SMTPRecipientsRefused, SMTPDataError, ValueError):
            _log.exception("A notice could not be mailed to one address", extra={"address": address})
        except OSError:  # The signature stands, and does not wait for a dead mail server once for each address.
            _log.exception("A notice could not be mailed")
            return
