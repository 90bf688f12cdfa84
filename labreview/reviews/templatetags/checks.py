import re

from django import template

register = template.Library()

_SHORT = 300  # characters
_BETWEEN_SENTENCES = re.compile(r"(?:(?<=\.)|(?<=\.”)) (?=[A-Z0-9]|[a-z,]+-)")


@register.filter
def by_line(message: str) -> str:
    """A hand edit's message can name many results and checks. A long one gets a line for each sentence."""
    return message if len(message) <= _SHORT else _BETWEEN_SENTENCES.sub("\n", message)
