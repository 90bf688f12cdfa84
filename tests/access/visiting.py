"""Sends a request as someone, notes what it wrote, and takes it all back."""

import json
import re
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from http.cookies import SimpleCookie
from urllib.parse import urlencode

from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, transaction
from django.test import Client
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from django.urls import URLResolver, get_resolver
from lxml import html

from tests.access import requests
from tests.access.requests import USUAL, File
from tests.access.rules import RULES
from tests.deliverables.releasing import everything_in

_WRITE = re.compile(r'\s*(?:INSERT (?:OR \w+ )?INTO|UPDATE|DELETE FROM) "?(\w+)', re.IGNORECASE)
_PRESENCE = re.compile(r'"django_session"|UPDATE "accounts_token" SET "last_used_at"')


def routes(patterns=None, prefix=""):
    for each in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(each, URLResolver):
            yield from routes(each.url_patterns, f"{prefix}{each.namespace}:" if each.namespace else prefix)
        else:
            yield f"{prefix}{each.name}"


@dataclass
class Request:
    name: str
    address: str
    query: dict
    body: dict

    @property
    def rule(self):
        return RULES[self.name]


@dataclass
class Answer:
    what: str
    status: int
    content: bytes
    headers: dict
    written: set
    error: object

    @property
    def turned_away(self):
        to_sign_in = self.headers.get("Location", "").startswith("/login/?next=")
        return self.status in (401, 403, 404, 405) or to_sign_in

    @cached_property
    def text(self):
        return f"{self.headers.get('Content-Disposition')}\n{everything_in(self.content)}"

    def __str__(self):
        said = self.content[:300].decode(errors="replace")
        if self.content.lstrip().lower().startswith(b"<!doctype"):
            shown = html.fromstring(self.content).xpath("//*[@role='alert' or contains(@class, 'error')]")
            said = " ".join(" ".join(each.text_content() for each in shown).split())[:300]
        return f"{self.what}: {self.status} {self.error or said}"


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


class Visitors:
    """Pages are opened with a session, and the API with a token."""

    def __init__(self, world):
        self.world, self.client, self.sessions = world, Client(raise_request_exception=False), {}
        self._made = {}
        for name, person in world.people.items():
            client = Client()
            client.force_login(person)
            self.sessions[name] = client.cookies[settings.SESSION_COOKIE_NAME].value

    def requests(self, sdg=None, study=None, forms=True):
        """A request for every route, with a page's form filled in as it is offered to someone who may send it."""
        if (sdg, study, forms) not in self._made:
            self._made[sdg, study, forms] = self._requests(sdg, study, forms)
        return self._made[sdg, study, forms]

    def _requests(self, sdg, study, forms):
        targets, bodies = requests.targets(self.world, sdg, study), requests.bodies(self.world, sdg)
        made = []
        for name, rule in RULES.items():
            target = targets[rule.on]
            request = Request(name, requests.address(name, target), bodies[rule.ask], {})
            if forms and rule.write:
                offered = self._form(request) if rule.read and not name.startswith("api:") else {}
                request.body = requests.seen(target.record) | offered | USUAL | bodies[rule.send]
            made.append(request)
        return made

    def _form(self, request):
        page = self.send(min(request.rule.write), "GET", request)
        forms = html.fromstring(page.content or "<p>").xpath("//main//form[@method='post']")
        values = {}
        for form in [each for each in forms if each.get("action", "") in ("", request.address)][:1]:
            for name, value in form.form_values():
                if "__prefix__" not in name and name != "csrfmiddlewaretoken":
                    values.setdefault(name, []).append(value.removeprefix("\n"))
        return values

    def send(self, who, verb, request, **changes):
        with undone():
            return self.keep(who, verb, request, **changes)

    def keep(self, who, verb, request, *, address=None, query=None, body=None, session=False):
        address, written = address or request.address, set()
        query, body = request.query if query is None else query, request.body if body is None else body
        api, headers = address.startswith("/api/"), {}
        self.client.cookies = SimpleCookie()
        if who != "anonymous" and api and not session:
            headers["Authorization"] = f"Bearer {self.world.secrets[who]}"
        elif who != "anonymous":
            self.client.cookies[settings.SESSION_COOKIE_NAME] = self.sessions[who]

        def watch(execute, sql, *rest):
            outcome = execute(sql, *rest)
            if (table := _WRITE.match(sql)) and not _PRESENCE.search(sql):
                written.add(table[1])
            return outcome

        data, kind = ("", "") if verb in ("GET", "HEAD", "OPTIONS") else _encoded(body, api)
        path = f"{address}?{urlencode(query, doseq=True)}" if query else address
        with connection.execute_wrapper(watch):
            response = self.client.generic(verb, path, data, kind, headers=headers)
            content = b"".join(response.streaming_content) if response.streaming else response.content
        error = response.exc_info and repr(response.exc_info[1])[:200]
        what = f"{verb} {request.name} {path[:120]} as {who}"
        return Answer(what, response.status_code, content, dict(response.headers), written, error)


def _encoded(body, api):
    lists = {name: value if isinstance(value, list) else [value] for name, value in body.items()}
    if api and not any(isinstance(each, File) for values in lists.values() for each in values):
        return json.dumps(body), "application/json"
    fields = {
        name: [SimpleUploadedFile(*each) if isinstance(each, File) else str(each) for each in values]
        for name, values in lists.items()
    }
    return encode_multipart(BOUNDARY, fields), MULTIPART_CONTENT
