"""Marking notices as read."""

from django.utils import timezone

from labreview.accounts.models import User
from labreview.core.models import Notice


def mark_read(*, user: User, notice: Notice) -> None:
    Notice.objects.filter(recipient=user, pk=notice.pk, read_at=None).update(read_at=timezone.now())


def mark_all_read(*, user: User, up_to: int | None = None) -> None:
    """`up_to` is the newest notice that the person has seen, so that one which has just come stays unread."""
    unread = Notice.objects.filter(recipient=user, read_at=None)
    (unread if up_to is None else unread.filter(pk__lte=up_to)).update(read_at=timezone.now())
