"""Collects from the database what the engine needs to review an SDG, and nothing of any other client."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC

from django.db.models import Q
from msgspec.structs import replace

from labreview.engine import decisions, records
from labreview.engine.inputs import ReviewInput
from labreview.engine.scope import needed_injections
from labreview.laboratory.models import Laboratory, MethodVersion, Standard
from labreview.laboratory.selectors import current_methods
from labreview.methods.definition import Method
from labreview.methods.plan import Plan
from labreview.projects.models import Sample, Sdg
from labreview.reviews.models import Decision
from labreview.runs.headers import HEADER_COLUMNS, header_fields, peaks_of
from labreview.runs.models import Injection
from labreview.runs.reach import surroundings
from labreview.studies.selectors import standing_for


def inputs_of(sdg: Sdg) -> list[ReviewInput]:
    """One for each method that the SDG was run by or asks for. Empty until its first injection."""
    own = defaultdict(list)
    injections = Injection.objects.filter(sample__sdg=sdg, current=True).select_related("run").defer("peaks_json")
    for injection in injections:
        own[injection.method_key].append(injection)
    if not own:
        return []
    samples = list(sdg.samples.all())
    # Where a method was revised between two runs, the SDG is judged by the later version.
    used = MethodVersion.objects.filter(pk__in={each.run.method_id for each in injections}).order_by("number")
    methods = {version.key: version.method for version in used}
    if awaited := {key for sample in samples for key in sample.methods} - set(methods):
        methods |= {version.key: version.method for version in current_methods() if version.key in awaited}
    plans = {plan.method_key: plan.plan for plan in sdg.project.plans.all()}
    zone = Laboratory.current().zone
    return [
        _input(sdg, methods[key], plans.get(key, Plan()), zone, _samples_for(methods[key], samples, own[key]), own[key])
        for key in sorted(methods)
    ]


def _samples_for(method: Method, samples: Sequence[Sample], own: Sequence[Injection]) -> tuple[records.Sample, ...]:
    injected = {injection.sample_id for injection in own}
    return tuple(
        sample.record
        for sample in samples
        if sample.pk in injected
        or method.key in sample.methods
        or (own and not sample.methods and sample.matrix in method.matrices)
    )


def _input(
    sdg: Sdg, method: Method, plan: Plan, zone: str, samples: tuple[records.Sample, ...], own: Sequence[Injection]
) -> ReviewInput:
    around = _headers(sdg, surroundings(own, method))
    wide = ReviewInput(
        method=method,
        plan=plan,
        zone=zone,
        samples=samples,
        standards=(),
        injections=tuple(around.values()),
        decisions=_decisions(sdg, method, around.values()),
    )
    keys = needed_injections(wide)
    needed = {pk: injection for pk, injection in around.items() if injection.key in keys}
    peaks = peaks_of(needed)
    injections = tuple(replace(injection, peaks=peaks[pk]) for pk, injection in needed.items())
    mixes = {name for injection in injections for name in (injection.standard, injection.surrogate_mix)}
    named = [injection for injection in injections if not injection.foreign]
    narrow = replace(
        wide,
        injections=injections,
        standards=tuple(sorted((row.record for row in Standard.objects.filter(name__in=mixes)), key=lambda s: s.name)),
        decisions=_decisions(sdg, method, injections) if wide.decisions else (),
    )
    if not named:
        return narrow
    standing = standing_for(
        method_key=method.key,
        instruments={injection.instrument for injection in named},
        injection_keys={injection.key for injection in named},
        analysts={injection.analyst for injection in named if injection.analyst},
        until=max(injection.acquired for injection in named),
    )
    return replace(narrow, standing=standing)


def _headers(sdg: Sdg, wanted: Q) -> dict[int, records.Injection]:
    """Injections without their peaks, by primary key, with other SDGs' samples masked."""
    columns = (*HEADER_COLUMNS, "sample__sdg_id", "sample__matrix")
    rows = Injection.objects.filter(wanted).order_by("acquired", "run__reference", "name").values(*columns)
    found = {}
    masks: Counter[tuple[str, str]] = Counter()
    for row in rows:
        given = header_fields(row)
        if row["sample__sdg_id"] not in (None, sdg.pk):
            # A data file is often named after its sample. The time keeps the mask the same as runs are added.
            mask = f"other-{row['acquired'].astimezone(UTC):%m%d%H%M%S}"
            masks[given["run"], mask] += 1
            mask += f"-{masks[given['run'], mask]}" if masks[given["run"], mask] > 1 else ""
            given |= {"name": mask, "sample": "", "foreign": True, "foreign_matrix": row["sample__matrix"]}
        found[row["pk"]] = records.Injection(**given)
    return found


def _decisions(sdg: Sdg, method: Method, injections: Iterable[records.Injection]) -> tuple[decisions.Decision, ...]:
    keys = [injection.key for injection in injections if not injection.foreign]
    about_these = Q(injection__in=keys) | Q(calibration__in=keys)
    rows = Decision.objects.filter(Q(sdg=sdg) | (Q(sample="") & about_these), method=method.key, withdrawn=False)
    return tuple(row.record for row in rows)
