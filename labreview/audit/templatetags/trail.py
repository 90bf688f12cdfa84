"""Audit entries and differences in words, for any app's pages."""

from collections.abc import Iterable

from django import template
from django.utils import timezone

from labreview.audit import reading
from labreview.documents import labels
from labreview.documents.differences import Difference

register = template.Library()
register.filter("action_in_words", reading.action_of)
register.filter("changes_in_words", reading.sentences_of)


@register.filter
def in_words(found: Iterable[Difference]) -> list[Difference]:
    return labels.in_words(found, timezone.get_current_timezone())
