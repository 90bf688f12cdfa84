"""How `audit verify` knows that a table's rows are as labreview left them.

An app lists its own rules as `RULES` in its `sealed.py`. Between them they must cover every column of every table.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.util import find_spec

from django.conf import settings
from django.db import models


@dataclass(frozen=True, eq=False)
class Rule:
    model: type[models.Model]
    only: Collection[str] = field(default=(), kw_only=True)  # fields' names; empty: all that no other rule lists

    @property
    def table(self) -> str:
        return self.model._meta.label_lower

    @property
    def fields(self) -> list[models.Field]:
        return _fields(self)


@dataclass(frozen=True, eq=False, kw_only=True)
class Recorded(Rule):
    """A row is sealed by the first audit entry that has it as its subject, or lists it under `also`.

    A later one seals again the fields that differ between its `before` and `after`, as its subject then holds them.
    A row that no entry has sealed is a fault.
    """

    changed_by: Mapping[str, Collection[str]] = field(default_factory=dict)  # by action, fields that it does not name
    removed_by: Collection[str] = ()  # actions whose subject is then deleted
    under: str = ""  # a foreign key: entries about that parent seal its new rows too
    of_sdg: str = ""  # the path to its SDG: it is sealed when that is approved, and not before
    adopted: bool = False  # rows can be made without an entry, so each approval seals those that are new
    made_by: Collection[str] = ()  # only these actions seal a new row, once the table has a seal
    when: models.Q = field(default_factory=models.Q)  # other rows are drafts, and are not sealed yet
    harmless: Mapping[str, Callable[[object], bool]] = field(default_factory=dict)  # values that a field may become


@dataclass(frozen=True, eq=False, kw_only=True)
class WhileApproved(Rule):
    """An SDG's rows are sealed when it is approved. None may change, come or go until it is amended."""

    of_sdg: str = "sdg"


@dataclass(frozen=True, eq=False, kw_only=True)
class Derived(Rule):
    """The values follow from other records. `faults` compares them, with one sentence for each difference."""

    faults: Callable[[], Iterator[str]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Unwatched(Rule):
    """No approved SDG serves these values, and they give nobody access to one."""

    why: str


@cache
def rules() -> tuple[Rule, ...]:
    modules = (f"{app}.sealed" for app in settings.LABREVIEW_APPS)
    return tuple(rule for module in modules if find_spec(module) for rule in import_module(module).RULES)


@cache
def _fields(rule: Rule) -> list[models.Field]:
    meta = rule.model._meta
    every = [each for each in (*meta.concrete_fields, *meta.many_to_many) if not each.auto_created]
    if rule.only:
        return [each for each in every if each.name in rule.only]
    listed = {name for other in rules() if other.model is rule.model for name in other.only}
    return [each for each in every if each.name not in listed]
