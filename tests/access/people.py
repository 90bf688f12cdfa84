"""The words in which `routes` says who may do what."""

from dataclasses import dataclass

NOBODY = frozenset()
ANALYST, QA, MANAGER = (frozenset({name}) for name in ("analyst", "qa", "manager"))
ADMINS = frozenset({"admin", "other_admin"})  # the first is on the project
BENCH = ANALYST | QA  # of the project
READERS = BENCH | MANAGER
OUTSIDER = frozenset({"outsider"})  # analyst, QA officer and project manager, on no project
ANY_BENCH, ANY_QA, ANY_ANALYST, ANY_READER = (each | OUTSIDER for each in (BENCH, QA, ANALYST, READERS))
STAFF = ANY_BENCH | ADMINS
SIGNED_IN = STAFF | MANAGER
ANYONE = SIGNED_IN | {"deactivated", "anonymous"}
OWNER = ANALYST  # of the token, notice or upload


@dataclass(frozen=True)
class Rule:
    read: frozenset = NOBODY
    write: frozenset = NOBODY
    on: str = ""  # a key of `requests.targets`
    send: str = ""  # a key of `requests.bodies`
    ask: str = ""  # likewise, for the query string
    verbs: tuple = ("POST",)
    stores: bool = True  # False: a permitted write need not change a record
    logs: tuple = ()  # the tables in which reading it leaves a trace


RULES = {}


def rule(names, *people, **details):
    for name in names.split():
        assert name not in RULES, name
        RULES[name] = Rule(*people, **details)


def form(page, action, people, **details):
    """A page with a form, and the API action that does the same."""
    rule(page, people, people, **details)
    rule(action, NOBODY, people, **details)


TRAIL = ("audit_auditentry",)
DOWNLOADS = (*TRAIL, "audit_seal", "deliverables_download")
PATCH, PUT, DELETE = ("PATCH",), ("PUT",), ("DELETE",)
