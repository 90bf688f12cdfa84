"""How a service says no. Pages and the API turn these into messages and status codes."""

from collections.abc import Iterable


class RefusedError(Exception):
    status = 400

    def __init__(self, message: str, problems: Iterable[object] = ()) -> None:
        super().__init__(message)
        self.message = message
        self.problems = [str(problem) for problem in problems]


class ForbiddenError(RefusedError):
    status = 403


class ConflictError(RefusedError):
    """The record changed after the person last saw it."""

    status = 409


class LockedError(RefusedError):
    status = 409


def refuse_any(problems: Iterable[object], message: str) -> None:
    if found := list(problems):
        raise RefusedError(message, found)


def require_text(text: str, message: str) -> str:
    """The text without its surrounding space, or a refusal where there is none."""
    if not text.strip():
        raise RefusedError(message)
    return text.strip()


def require_reason(reason: str) -> None:
    require_text(reason, "Give the reason for this change.")
