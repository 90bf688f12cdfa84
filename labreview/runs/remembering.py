"""What the laboratory has taught the readers: analyte and signal names for each instrument, and column mappings."""

from collections.abc import Mapping

import msgspec
from django.db import transaction

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.core.access import require_role
from labreview.core.errors import RefusedError
from labreview.core.roles import BENCH
from labreview.laboratory.models import Instrument
from labreview.readers.tables.mapping import ColumnMapping
from labreview.runs.models import AnalyteName, SavedMapping, SignalName


@transaction.atomic
def remember_names(*, user: User, instrument: Instrument, method_key: str, names: Mapping[str, str | None]) -> None:
    require_role(user, *BENCH)
    for label, analyte in names.items():
        name, new = AnalyteName.objects.get_or_create(instrument=instrument, method_key=method_key, label=label[:200])
        if new or name.analyte != (analyte or ""):
            before, name.analyte = None if new else _meaning(name), analyte or ""
            name.save()
            record(user=user, action="analyte_name.mapped", subject=name, before=before, after=_meaning(name))


@transaction.atomic
def forget_name(*, user: User, name: AnalyteName) -> None:
    """The next upload asks again. Saved runs keep the names that they were given."""
    require_role(user, *BENCH)
    record(user=user, action="analyte_name.forgotten", subject=name, before=_meaning(name))
    name.delete()


@transaction.atomic
def remember_signals(*, user: User, instrument: Instrument, method_key: str, signals: Mapping[str, str | None]) -> None:
    require_role(user, *BENCH)
    for label, detector in signals.items():
        name, new = SignalName.objects.get_or_create(instrument=instrument, method_key=method_key, label=label[:200])
        if new or name.detector != (detector or ""):
            before, name.detector = None if new else _detector(name), detector or ""
            name.save()
            record(user=user, action="signal_name.mapped", subject=name, before=before, after=_detector(name))


@transaction.atomic
def forget_signal(*, user: User, name: SignalName) -> None:
    require_role(user, *BENCH)
    record(user=user, action="signal_name.forgotten", subject=name, before=_detector(name))
    name.delete()


@transaction.atomic
def save_mapping(*, user: User, name: str, mapping: ColumnMapping) -> SavedMapping:
    """One of the same name is replaced."""
    require_role(user, *BENCH)
    if problems := mapping.problems():
        raise RefusedError("The mapping is not complete.", problems)
    before = SavedMapping.objects.filter(name=name).values_list("definition", flat=True).first()
    saved, _ = SavedMapping.objects.update_or_create(name=name, defaults={"definition": msgspec.to_builtins(mapping)})
    record(user=user, action="column_mapping.saved", subject=saved, before=before, after=saved.definition)
    return saved


@transaction.atomic
def forget_mapping(*, user: User, saved: SavedMapping) -> None:
    require_role(user, *BENCH)
    record(user=user, action="column_mapping.forgotten", subject=saved, before=saved.definition)
    saved.delete()


def _detector(name: SignalName) -> dict[str, str]:
    return {"method": name.method_key, "detector": name.detector or "set aside"}


def _meaning(name: AnalyteName) -> dict[str, str]:
    return {"method": name.method_key, "analyte": name.analyte or "set aside"}
