"""The demonstration laboratory's accounts, and the mark that keeps its data apart from real data."""

from pathlib import Path

from django.conf import settings
from django.core.management import CommandError, call_command, get_commands
from django.db import transaction

from labreview.accounts import people
from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.core.roles import Role

PASSWORD = "demonstration"
_LOADED = "loaded"


def is_marked() -> bool:
    return _mark().exists()


def mark(*, loaded: bool) -> None:
    _mark().write_text(_LOADED if loaded else "loading", encoding="utf-8")


def require_matching_data() -> None:
    if is_marked() and not settings.LABREVIEW_DEMO:
        raise CommandError(
            f"{settings.LABREVIEW_HOME} holds the demonstration laboratory, whose passwords are public. "
            "Start it with `serve --demo`, or set LABREVIEW_HOME to another folder for real work."
        )
    if settings.LABREVIEW_DEMO and not is_marked() and User.objects.exists():
        raise CommandError(
            f"{settings.LABREVIEW_HOME} holds a real laboratory. The demonstration needs its own folder."
        )


def load_once() -> None:
    require_matching_data()
    if is_marked() and _mark().read_text(encoding="utf-8") == _LOADED:
        return
    if User.objects.exists():
        raise CommandError(
            f"Loading the demonstration was interrupted. Delete {settings.LABREVIEW_HOME} and start again."
        )
    accounts()
    if "demo" in get_commands():
        call_command("demo")
    mark(loaded=True)


@transaction.atomic
def accounts() -> dict[Role, User]:
    """One account for each role, named after it. They are created on the first call."""
    if not settings.LABREVIEW_DEMO:
        raise CommandError("This is a real laboratory. Start the demonstration with `serve --demo`.")
    require_matching_data()
    if not is_marked():
        mark(loaded=False)
    for role in Role:
        if not User.objects.filter(username=role.value).exists():
            person = people.add_person(user=None, username=role.value, full_name=f"Demo {role.label}", roles=[role])
            person.set_password(PASSWORD)
            person.save(update_fields=["password"])
            record(user=None, action="account.password_set", subject=person)
    return {role: User.objects.get(username=role.value) for role in Role}


def _mark() -> Path:
    return Path(settings.LABREVIEW_HOME) / "DEMONSTRATION"
