"""Sending files to the laboratory's server."""

import json
import secrets
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.request import HTTPRedirectHandler, Request, build_opener

_TIMEOUT_SECONDS = 300
_OUTCOMES = ("added", "corrected", "unchanged", "waiting")


class AwayError(Exception):
    """The server could not be reached, or could not answer. The same request may work later."""


class RefusedError(Exception):
    """The server will not take these files as they are."""


class DeniedError(Exception):
    """Nothing will work until a person puts the token or the address right."""


@dataclass(frozen=True)
class Receipt:
    outcome: str
    reference: str
    problems: tuple[str, ...]


class _Unfollowed(HTTPRedirectHandler):
    """The token goes only to the address that was given."""

    def redirect_request(self, *_: Any) -> None:
        return None


@dataclass(frozen=True)
class Server:
    url: str
    token: str
    method: str
    instrument: str

    def send(self, sequence: str, files: Mapping[str, bytes]) -> Receipt:
        boundary = secrets.token_hex(20)
        fields = [("method", self.method), ("instrument", self.instrument), ("sequence", sequence)]
        request = Request(
            f"{self.url.rstrip('/')}/api/v1/runs/watched/",
            b"".join(_form(boundary, [*fields, *(("paths", path) for path in files)], files)),
            {
                "Authorization": f"Bearer {self.token}",
                "Accept": "application/json",
                "Content-Type": f"multipart/form-data; boundary={boundary}",
            },
        )
        try:
            with build_opener(_Unfollowed).open(request, timeout=_TIMEOUT_SECONDS) as response:
                answer = _parsed(response.read())
        except HTTPError as error:
            with error:
                raise _explained(error) from error
        except (OSError, HTTPException) as error:
            raise AwayError(str(getattr(error, "reason", error)) or type(error).__name__) from error
        if answer.get("outcome") not in _OUTCOMES:
            raise AwayError("the answer was not labreview's")
        return Receipt(answer["outcome"], answer.get("reference") or "", tuple(map(str, answer.get("problems") or ())))


def _form(boundary: str, fields: list[tuple[str, str]], files: Mapping[str, bytes]) -> Iterator[bytes]:
    opening = f"--{boundary}\r\nContent-Disposition: form-data; name="
    for name, value in fields:
        yield f'{opening}"{name}"\r\n\r\n{value}\r\n'.encode(errors="replace")
    for number, content in enumerate(files.values()):  # their names are in `paths`
        yield from (f'{opening}"files"; filename="{number}"\r\n\r\n'.encode(), content, b"\r\n")
    yield f"--{boundary}--\r\n".encode()


def _parsed(body: bytes) -> dict[str, Any]:
    try:
        answer = json.loads(body)
    except ValueError:
        return {}
    return answer if isinstance(answer, dict) else {}


def _explained(error: HTTPError) -> Exception:
    try:
        answer = _parsed(error.read())
    except (OSError, HTTPException):
        answer = {}
    said = " ".join(
        ("" if field in ("detail", "problems") else f"{field}: ") + str(item)
        for field, value in answer.items()
        for item in (value if isinstance(value, list) else [value])
    )
    text = said or f"it answered {error.code} {error.reason}"
    if error.code in (301, 308):
        return DeniedError(f"The server has moved to {error.headers.get('Location')}. Give its new address as --url.")
    if error.code in (401, 403) and said:  # without labreview's words it is a proxy's, and may pass
        return DeniedError(said)
    return RefusedError(text) if error.code in (400, 413, 422) else AwayError(text)
