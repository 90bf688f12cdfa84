"""Schemathesis sends what our own OpenAPI schema allows, and what it forbids, to a live server with real records.

FUZZ_EXAMPLES=100 makes it a soak, and FUZZ_SEED gives it other requests.
"""

import os
import re
from itertools import cycle

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis.errors import Unsatisfiable
from requests import Session
from schemathesis import GenerationMode

from labreview.accounts.models import User
from labreview.accounts.services import create_token
from tests.access import requests, world
from tests.access.rules import RULES
from tests.lab import PASSWORD

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "2"))
SEED = int(os.environ.get("FUZZ_SEED", "1"))
# These take away what other operations are tried on, so they come last, in this order.
ENDINGS = (
    "save",
    "move",
    "remove",
    "discard",
    "retire",
    "release",
    "submit",
    "approve",
    "return",
    "withdraw",
    "delete",
)


def _turn(operation):
    last = "delete" if operation.method == "delete" else operation.path.split("/")[-2]
    return ENDINGS.index(last) if last in ENDINGS else -1 - (operation.method == "get")


def _rule(operation, targets):
    shape = re.sub(r"\{\w+\}", "[^/]+", operation.path.replace("{id}", r"\d+"))
    (rule,) = (each for name, each in RULES.items() if re.fullmatch(shape, requests.address(name, targets[each.on])))
    return rule


def test_no_operation_gives_a_server_error(live_server, transactional_db):
    w = world.build()
    w.token, _ = create_token(user=w.analyst, password=PASSWORD, name="Spare", days=1)
    targets, bodies, hashed = requests.targets(w), requests.bodies(w), w.analyst.password
    server = Session()
    server.trust_env = False
    published = server.get(f"{live_server.url}/api/v1/schema/", headers={"Accept": "application/json"}, timeout=300)
    schema = schemathesis.openapi.from_dict(published.json())
    schema.config.generation.update(with_security_parameters=False)
    operations = sorted((each.ok() for each in schema.get_all_operations()), key=_turn)
    failures, statuses = {}, []

    def send(case, rule, who, real):
        target = targets[rule.on]
        case.path_parameters = {"id" if name == "pk" else name: value for name, value in target.arguments.items()}
        if real:  # enough that is true to get past the door, with the rest as generated
            case.query = (case.query or {}) | bodies[rule.ask]
        if isinstance(case.body, dict):
            record = target.record and type(target.record).objects.filter(pk=target.record.pk).first()
            true = {"password": PASSWORD} | requests.seen(record)
            case.body |= {name: value for name, value in true.items() if name in case.body}
        headers = {"Authorization": f"Bearer {w.secrets[who]}"}
        case.cookies = {}
        answer = case.call(base_url=live_server.url, headers=headers, session=server, timeout=90)
        statuses.append(answer.status_code)
        if answer.status_code >= 500:
            failures.setdefault(case.operation.label, f"as {who}: {case.query!r:.200} {case.body!r:.600}")
        if "password" in str(case.body):
            User.objects.update(password=hashed, locked_until=None)

    for operation in operations:
        rule = _rule(operation, targets)
        people = rule.read if operation.method == "get" else rule.write
        turns = cycle([(who, real) for real in (True, False) for who in sorted(people - {"other_admin"})])
        for mode in GenerationMode:
            _each(operation, mode, lambda case, rule=rule, turns=turns: send(case, rule, *next(turns)))

    assert not failures, "\n".join(f"{label} {request}" for label, request in failures.items())
    accepted = sum(status < 300 for status in statuses)
    print(f"{len(operations)} operations, {len(statuses)} requests, {accepted} accepted")
    assert accepted > len(operations) / 2 and 401 not in statuses


def _each(operation, mode, send):
    @seed(SEED)
    @settings(
        max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck), derandomize=False
    )
    @given(operation.as_strategy(generation_mode=mode))
    def run(case):
        send(case)

    if mode == GenerationMode.POSITIVE or operation.body or operation.query:
        try:
            run()
        except Unsatisfiable:
            if mode == GenerationMode.POSITIVE:
                pytest.fail(f"The schema of {operation.label} allows no request.")
