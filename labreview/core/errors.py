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
