"""Finds the sorts and filters that lists offer by asking the lists, so that a new one cannot be missed."""

from collections.abc import Iterator
from urllib.parse import parse_qs, urlencode, urlsplit

from django.test import Client
from django.urls import NoReverseMatch, reverse
from lxml import html

from labreview.accounts.models import User
from tests.access.visiting import routes

_ABSENT = "zzqx"  # what matches nothing is the slowest to look for
_DAYS = ("2015-01-06", "2040-01-01")  # among the first, and after the last
_PRESENT = {
    "action": "run saved",
    "analyte": "benzene",
    "instrument": "MS-1",
    "kind": "review",
    "lab_id": "MS-1-D0-001",
    "location": "MW-3",
    "project": "P-00",
    "q": "MS-1-D0",
    "rule": "ccv",
    "sample": "MS-1-D0-001",
    "subject_type": "runs.run",
    "username": "analyst",
}


def addresses(username: str, *, api: bool) -> list[str]:
    client = Client(SERVER_NAME="127.0.0.1")
    client.force_login(User.objects.get(username=username))
    found = [*_of_pages(client), *(_of_api(client) if api else ())]
    return [f"{path}?{urlencode(query)}" if query else path for path, query in found]


def _of_pages(client: Client) -> Iterator[tuple[str, dict[str, str]]]:
    for name in routes():
        try:
            path = reverse(name)
        except NoReverseMatch:  # It is about one record.
            continue
        if name.startswith("api:") or b"export=csv" not in (content := getattr(client.get(path), "content", b"")):
            continue
        page = html.fromstring(content)
        yield path, {}
        for link in page.xpath("//th/a/@href"):
            for order in parse_qs(urlsplit(link).query).get("sort", ()):
                yield from ((path, {"sort": sign + order.removeprefix("-")}) for sign in ("", "-"))
        for field in page.xpath("//form[@class='filters']//*[@name]"):
            choices = [value for value in field.xpath("option/@value") if value]
            values = choices if field.tag == "select" else _values(field.name, field.type)
            yield from ((path, {field.name: value}) for value in values)


def _of_api(client: Client) -> Iterator[tuple[str, dict[str, str]]]:
    for path, methods in client.get("/api/v1/schema/", HTTP_ACCEPT="application/json").json()["paths"].items():
        parameters = {each["name"]: each["schema"] for each in methods.get("get", {}).get("parameters", ())}
        if "{" in path or "page" not in parameters or client.get(path).status_code != 200:
            continue
        yield path, {}
        for name, schema in parameters.items():
            if name not in ("page", "page_size"):
                values = schema.get("enum") or _values(name, schema.get("format") or schema["type"])
                asked = ({name: value} for value in values if value)
                yield from ((path, query) for query in asked if client.get(path, query).status_code == 200)


def _values(name: str, kind: str) -> tuple[str, ...]:
    if kind == "date":
        return _DAYS
    if kind in ("checkbox", "boolean"):
        return ("true",)
    if kind in ("hidden", "integer", "number"):
        return (_PRESENT[name] if name == "subject_type" else "1",)
    return (_PRESENT[name], _ABSENT) if name in _PRESENT else (_ABSENT,)
