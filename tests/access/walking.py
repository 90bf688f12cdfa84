"""Every route, with every HTTP method, as everyone."""

import re

import pytest
from django.apps import apps

from tests.access.rules import ANYONE, RULES
from tests.access.visiting import routes
from tests.access.world import CLIENTS_NAME

VERBS = ("GET", "HEAD", "OPTIONS", "POST", "PUT", "PATCH", "DELETE")


def test_every_route_has_a_rule():
    assert sorted(routes()) == sorted(RULES)


def test_djangos_admin_is_absent_and_a_deactivated_persons_session_is_dead(visitors):
    (request,) = (each for each in visitors.requests() if each.name == "api:project-list")
    assert not apps.is_installed("django.contrib.admin")
    assert visitors.send("admin", "GET", request, address="/admin/").status == 404
    assert [visitors.send(who, "GET", request, session=True).status for who in ("qa", "deactivated")] == [200, 401]


@pytest.mark.one_database
def test_every_route_admits_and_turns_away_whom_its_rule_says(visitors):
    faults = []
    for request in visitors.requests():
        rule = request.rule
        for verb in VERBS:
            used = verb == "GET" or (rule.write and verb in rule.verbs)
            for who in sorted(ANYONE) if used else _likeliest(rule, verb):
                if request.name != "api:schema" or verb != "GET" or who in ("anonymous", "deactivated"):  # it is slow
                    answer = visitors.send(who, verb, request)
                    faults += [f"{fault} | {answer}" for fault in _faults(rule, who, verb, answer, used)]
    assert not faults, "\n".join(faults)


def _likeliest(rule, verb):
    """For a method that a route is not meant to take. One who may use the route is sent where it might write."""
    people = (rule.write or rule.read) - {"anonymous"}
    return [min(people) if people and verb not in ("HEAD", "OPTIONS", "PUT") else max(ANYONE - people - {"qa"})]


def _faults(rule, who, verb, answer, used):
    writing = rule.write and verb in rule.verbs
    admitted = who in (rule.write if writing else rule.read if used else rule.read | rule.write)
    if answer.status >= 500:
        yield "fails"
    elif not admitted:
        if re.search(CLIENTS_NAME, answer.text) and who in ("outsider", "deactivated", "anonymous"):
            yield "names the project"
        if not answer.turned_away:
            yield "is not turned away"
        if answer.written:
            yield f"is refused, yet writes to {answer.written}"
    elif answer.turned_away and used:
        yield "is turned away"
    elif writing:
        if rule.stores and not (answer.written and answer.status < 400):
            yield "changes nothing, so the others' refusals prove nothing"
    elif answer.written - set(rule.logs):
        yield f"writes to {answer.written}"
    elif verb == "GET" and answer.status >= 400:
        yield "cannot be read"
