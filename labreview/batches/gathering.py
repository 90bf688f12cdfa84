"""Collects from the database what the engine needs. A run's review and an SDG's both end in `complete`."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import UTC, datetime

from django.db.models import Q
from django.utils.module_loading import import_string
from msgspec.structs import replace

from labreview.batches.models import CurveChoice, Decision
from labreview.engine import decisions, records
from labreview.engine.editions import NEWEST
from labreview.engine.inputs import ReviewInput
from labreview.engine.scope import needed_injections, sequence_of
from labreview.engine.standing import Standing
from labreview.laboratory.models import Laboratory, Standard
from labreview.methods.definition import Method, Resolver
from labreview.projects.models import Sdg
from labreview.runs.corrections import with_corrections
from labreview.runs.headers import HEADER_COLUMNS, header_fields, peaks_of
from labreview.runs.models import Injection, Run
from labreview.runs.reach import surroundings
from labreview.runs.renames import Renames


def inputs_of_run(run: Run) -> ReviewInput:
    """Every project's samples are named here, and no project's plan applies."""
    method = run.method.method
    own = list(run.injections.select_related("sample").defer("peaks_json"))
    # A matrix spike's parent, and a sample's re-runs, may be in other runs.
    logged = {each.sample_id for each in own if each.sample_id}
    elsewhere = Injection.objects.filter(sample__in=logged, current=True, method_key=method.key).exclude(run=run)
    wanted = Injection.objects.filter(surroundings([*own, *elsewhere.defer("peaks_json")], method))
    rows = wanted.order_by("acquired", "run__reference", "name").values(*HEADER_COLUMNS, "sample__matrix")
    samples = {record.lab_id: record for each in own if (record := each.sample_record)}
    around = {}
    for row in rows:
        given = header_fields(row)
        # A name that is not logged means one sample only within its run.
        if given["sample"] and given["run"] != run.reference and (row["unlogged"] or given["sample"] not in samples):
            matrix = row["sample__matrix"] or row["matrix"]
            given |= {"foreign": True, "foreign_matrix": matrix, "foreign_sample": given["sample"], "sample": ""}
        around[row["pk"]] = records.Injection(**given)
    wide = ReviewInput(
        method=method,
        samples=tuple(samples.values()),
        standards=(),
        injections=tuple(around.values()),
        zone=Laboratory.current().zone,
        edition=NEWEST,
        runs=(run.reference,),
        standing=_recovery_limits(method, [each for each in around.values() if each.run == run.reference]),
    )
    return with_history(complete(wide, around))


def complete(wide: ReviewInput, around: Mapping[int, records.Injection], sdg: Sdg | None = None) -> ReviewInput:
    """Narrows the inputs to the injections that they need, and adds peaks, standards, decisions and curves.

    `around` holds the injections of `wide`, which have no peaks yet, by primary key.
    """
    method_key = wide.method.key
    as_released = wide.edition == 1  # what was signed under it must be gathered again byte for byte
    renames = Renames(()) if as_released else Renames.among(wide)
    wide = replace(wide, decisions=_decisions(method_key, around.values(), sdg, renames))
    keys = needed_injections(wide)
    needed = {pk: each for pk, each in around.items() if each.key in keys or each.run in wide.runs}
    peaks = peaks_of(needed)
    injections = tuple(replace(injection, peaks=peaks[pk]) for pk, injection in needed.items())
    mixes = {name for each in injections for name in (each.standard, each.surrogate_mix)}
    return replace(
        wide,
        injections=injections,
        standards=_standards(mixes, with_lineage=not as_released),
        decisions=_decisions(method_key, injections, sdg, renames) if wide.decisions else (),
        curves=() if as_released else curves_among(wide.method, injections, renames),
    )


def with_history(inputs: ReviewInput) -> ReviewInput:
    """The last step: judges the grounds of the decisions that followed a rename, and adds the corrections."""
    if inputs.edition == 1:
        return inputs
    if followed := [each.id for each in inputs.decisions if not each.ground]:
        stored = [row.record for row in Decision.objects.filter(pk__in=followed)]
        inputs = Renames.among(inputs).grounded(inputs, stored)
    return with_corrections(inputs)


def mask(acquired: datetime) -> str:
    """What stands for the name of another client's injection. The time keeps it the same as runs are added."""
    return f"other-{acquired.astimezone(UTC):%m%d%H%M%S}"


def decisions_about(method_key: str, keys: Collection[str]) -> list[decisions.Decision]:
    """Those in force, whoever decided. `keys` are injections' keys."""
    renames = Renames({key.partition("/")[0] for key in keys})
    ever = renames.ever(keys)
    rows = Decision.objects.filter(Q(injection__in=ever) | Q(calibration__in=ever), method=method_key, withdrawn=False)
    return list(renames.followed(row.record for row in rows))


def curves_among(
    method: Method, injections: Iterable[records.Injection], renames: Renames | None = None
) -> tuple[records.CurveChoice, ...]:
    """The choices in force for the calibrations among these injections, whose peaks are not read.

    A run's curves table holds for its calibrations, except for an analyte whose curve has been chosen since.
    """
    slots = sequence_of(
        ReviewInput(method=method, samples=(), standards=(), injections=tuple(injections), edition=NEWEST)
    )
    series = {key: slot.member_of.key for key, slot in slots.items() if slot.member_of}
    if not series:
        return ()
    renames = renames or Renames({slots[key].injection.run for key in series})
    rows = CurveChoice.objects.filter(calibration__in=renames.ever(series), method=method.key, withdrawn=False)
    followed = ((row, series.get(renames.key_now(row.calibration, row.at))) for row in rows)
    stored = [replace(row.record, calibration=key) for row, key in followed if key]
    runs = Run.objects.filter(reference__in={slots[key].injection.run for key in series}, current=True)
    tables = {run.reference: _table_of(run) for run in runs.only("reference", "curves") if run.curves}
    table_of = {series[key]: table for key in series if (table := tables.get(slots[key].injection.run))}
    chosen = {(choice.calibration, choice.analyte, choice.detector) for choice in stored}
    resolve, analytes = Resolver(method), {analyte.name: analyte for analyte in method.analytes}
    uploaded = [
        replace(choice, calibration=key, analyte=name, detector=detector)
        for key, table in table_of.items()
        for choice in table
        if (name := resolve(choice.analyte))
        for detector in ([choice.detector] if choice.detector else method.detectors_of(analytes[name]))
        if (key, name, detector) not in chosen
    ]
    return (*uploaded, *stored)


def _recovery_limits(method: Method, injections: Sequence[records.Injection]) -> Standing:
    """The laboratory's own judge a run as they judge its SDGs. They are kept in `studies`, which is above this app."""
    approved: Standing = import_string("labreview.studies.standing.standing_for")(
        method_key=method.key,
        instruments={each.instrument for each in injections},
        injection_keys=[each.key for each in injections],
        analysts=(),
        until=injections[-1].acquired,
    )
    return Standing(recovery_limits=approved.recovery_limits)


def _table_of(run: Run) -> tuple[records.CurveChoice, ...]:
    """Credited to whoever first saved the run with this table."""
    versions = Run.objects.filter(reference=run.reference).select_related("saved_by").order_by("version")
    first = next(each for each in versions if each.curves == run.curves)
    reason = first.reason or "As in the curves table that was uploaded with the run."
    return tuple(
        replace(each, by=first.saved_by.display_name, at=first.saved_at, reason=each.reason or reason)
        for each in run.curve_choices
    )


def _standards(names: set[str], *, with_lineage: bool) -> tuple[records.Standard, ...]:
    found: dict[str, records.Standard] = {}
    while names := names - {"", *found}:
        rows = list(Standard.objects.filter(name__in=names))
        found |= {row.name: row.record for row in rows}
        names = {row.made_from for row in rows if with_lineage}
    return tuple(found[name] for name in sorted(found))


def _decisions(
    method_key: str, injections: Iterable[records.Injection], sdg: Sdg | None, renames: Renames
) -> tuple[decisions.Decision, ...]:
    keys = renames.ever(injection.key for injection in injections if not injection.foreign)
    wanted = Q(injection__in=keys) | Q(calibration__in=keys)
    if sdg:
        wanted = Q(sdg=sdg) | (Q(sample="") & wanted)
    return renames.followed(row.record for row in Decision.objects.filter(wanted, method=method_key, withdrawn=False))
