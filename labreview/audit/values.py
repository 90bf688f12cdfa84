"""Values as the trail stores them."""

import math
from collections.abc import Mapping
from datetime import date, time
from enum import Enum
from typing import Any

import msgspec


def plain(value: object) -> Any:
    """JSON that both databases give back exactly as it went in, since its hash must survive a move between them."""
    match value:
        case Enum():
            return plain(value.value)
        case None | bool() | int():
            return value
        case float():
            # PostgreSQL has no NaN or negative zero in JSON, and gives 1e16 back as an integer.
            return float(value) + 0.0 if math.isfinite(value) and abs(value) < 1e15 else repr(float(value))
        case Mapping():
            return {text(key): plain(item) for key, item in value.items()}
        case list() | tuple():
            return [plain(item) for item in value]
        case set() | frozenset():
            return sorted((plain(item) for item in value), key=str)
        case msgspec.Struct():
            return plain(msgspec.to_builtins(value))
        case date() | time():
            return value.isoformat()
    return text(value)


def text(value: object) -> str:
    return str(value).replace("\0", "\ufffd").encode("utf-8", "replace").decode()
