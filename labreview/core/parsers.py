"""JSON that is nested beyond reason is refused, since all that handles it afterwards recurses."""

from collections.abc import Mapping
from typing import IO, Any

from rest_framework import parsers

from labreview.core.errors import RefusedError

_DEEPEST = 64
_TOO_DEEP = f"The JSON is nested more than {_DEEPEST} levels deep."
# How json and msgspec word it. Any other recursion is a fault of ours, and must be seen as one.
_WHILE_READING = ("a JSON", "deserializing an object")


class JSONParser(parsers.JSONParser):
    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        body = super().parse(stream, media_type, parser_context)
        level: list[Any] = [body]
        for _ in range(_DEEPEST):
            inner = (
                each.values() if isinstance(each, dict) else each for each in level if isinstance(each, dict | list)
            )
            level = [value for values in inner for value in values if isinstance(value, dict | list)]
        if level:
            raise RefusedError(_TOO_DEEP)
        return body


def as_refusal(error: Exception) -> RefusedError | None:
    """A service's refusal, or one for JSON in any field or file that was too deep to be read."""
    if isinstance(error, RecursionError) and any(words in str(error) for words in _WHILE_READING):
        return RefusedError(_TOO_DEEP)
    return error if isinstance(error, RefusedError) else None
