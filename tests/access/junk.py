"""No page fails on what it is sent. JUNK_SOAK=1 spoils each field on its own, with more kinds of junk."""

import os

import pytest
from django.utils.datastructures import MultiValueDict

from tests.access.requests import File

SOAK = os.environ.get("JUNK_SOAK")
HUGE = "9" * 30
JUNK = ("a\0b", HUGE, "", "nan", "9" * 5000, "0001-01-01", "9999-12-31", "1e308")
# Spoiling these would stop every request at the door.
KEPT = {"password", "content_hash", "version", "csrfmiddlewaretoken", "rows-TOTAL_FORMS", "rows-INITIAL_FORMS"}


@pytest.fixture
def asked_for(monkeypatch):
    """The names that views look up in a query string or a form, whether or not they were sent."""
    names = set()
    for method in ("__getitem__", "getlist", "__contains__"):
        unwatched = getattr(MultiValueDict, method)

        def spy(self, name, *more, original=unwatched, **options):
            names.add(name)
            return original(self, name, *more, **options)

        monkeypatch.setattr(MultiValueDict, method, spy)
    return names


def spoiled(good, names):
    def junk(name, value):
        if isinstance(was := good.get(name), File):
            return File(was.name, value.encode())
        return [value] if isinstance(was, list) else value

    if good:
        yield {}
    for value in JUNK if SOAK else JUNK[:2]:
        yield good | {name: junk(name, value) for name in names - KEPT}
        for name in sorted(names)[:25] if SOAK else ():
            yield good | {name: junk(name, value)}


def test_no_route_fails_on_junk(visitors, asked_for):
    failures = {}
    for request in visitors.requests():
        rule = request.rule
        for people, verb, part in ((rule.read, "GET", "query"), (rule.write, rule.verbs[0], "body")):
            if not people or request.name.startswith("api:"):  # tests/contract does the API
                continue
            who, good = min(people - {"anonymous"}), getattr(request, part)
            asked_for.clear()
            visitors.send(who, verb, request)
            names = {name for name in asked_for | set(good) if name.replace("-", "_").isidentifier()} - {
                "csrfmiddlewaretoken"
            }
            for values in spoiled(good, names) if names else ():
                if (answer := visitors.send(who, verb, request, **{part: values})).status >= 500:
                    changed = {name: str(value)[:20] for name, value in values.items() if good.get(name) != value}
                    failures[request.name, answer.error] = f"{answer} | {str(changed)[:100]}"
    assert not failures, "\n".join(failures.values())


def test_no_route_fails_on_a_junk_address(visitors):
    failures = []
    for request in visitors.requests(forms=False):
        who = min(request.rule.read | request.rule.write or {"admin"})
        verb = "GET" if request.rule.read else request.rule.verbs[0]
        parts = request.address.split("/")
        for at in range(len(parts)):
            if parts[at].isdecimal() or parts[at] in ("csv", "dissolved-gases", "samples.csv") or len(parts[at]) > 30:
                address = "/".join([*parts[:at], HUGE if parts[at].isdecimal() else "a%00b", *parts[at + 1 :]])
                if (answer := visitors.send(who, verb, request, address=address)).status >= 500:
                    failures.append(str(answer))
    assert not failures, "\n".join(failures)
