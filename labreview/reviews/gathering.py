"""Collects from the database what the engine needs to review an SDG, and nothing of any other client."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from django.db.models import Q
from msgspec.structs import replace

from labreview.batches.gathering import complete, with_history
from labreview.chromatograms.compounds import searches_of
from labreview.engine import records
from labreview.engine.editions import NEWEST
from labreview.engine.inputs import ReviewInput
from labreview.laboratory.models import Laboratory, MethodVersion
from labreview.laboratory.selectors import current_methods
from labreview.methods.definition import Method
from labreview.methods.plan import Plan
from labreview.projects.models import Sample, Sdg
from labreview.reviews.masking import Surroundings, without_names
from labreview.runs.models import Injection
from labreview.runs.reach import surroundings
from labreview.studies.selectors import standing_for


def inputs_of(sdg: Sdg, *, edition: int | None = None, versions: Mapping[str, int] | None = None) -> list[ReviewInput]:
    """One for each method that the SDG was run by or asks for. Empty until its first injection.

    An SDG that is signed stays on the edition that it was signed under. To see what another edition, or other versions
    of its methods, would give, name them.
    """
    own = defaultdict(list)
    injections = Injection.objects.filter(sample__sdg=sdg, current=True).select_related("run").defer("peaks_json")
    for injection in injections:
        own[injection.method_key].append(injection)
    if not own:
        return []
    samples = list(sdg.samples.all())
    methods = _methods(own, sdg.method_versions | dict(versions or {}))
    if awaited := {key for sample in samples for key in sample.methods} - set(methods):
        methods |= {version.key: version.method for version in current_methods() if version.key in awaited}
    plans = {plan.method_key: plan.plan for plan in sdg.project.plans.all()}
    review = sdg.reviews.filter(current=True).first() if sdg.locked else None
    signed = {part.inputs.method.key: part.inputs for part in review.parts} if review else {}
    edition = edition or min((each.edition for each in signed.values()), default=NEWEST)
    zone = Laboratory.current().zone
    found = []
    for key in sorted(methods):
        method, plan = methods[key], plans.get(key, Plan()).under(methods[key])
        given = _samples_for(method, samples, own[key])
        bare = ReviewInput(
            method=method, plan=plan, zone=zone, edition=edition, samples=given, standards=(), injections=()
        )
        found.append(_gathered(sdg, bare, own[key], signed.get(key)))
    return found


def _methods(own: Mapping[str, Sequence[Injection]], kept: Mapping[str, int]) -> dict[str, Method]:
    """Until its first review has settled a method's version, it is that of the SDG's first run."""
    wanted = Q(pk__in=[])
    for key, injections in own.items():
        first = min(injections, key=lambda each: each.run.reference).run
        wanted |= Q(key=key, number=kept[key]) if key in kept else Q(pk=first.method_id)
    return {version.key: version.method for version in MethodVersion.objects.filter(wanted)}


def _samples_for(method: Method, samples: Sequence[Sample], own: Sequence[Injection]) -> tuple[records.Sample, ...]:
    injected = {injection.sample_id for injection in own}
    return tuple(
        sample.record
        for sample in samples
        if sample.pk in injected
        or method.key in sample.methods
        or (own and not sample.methods and sample.matrix in method.matrices)
    )


def _gathered(sdg: Sdg, bare: ReviewInput, own: Sequence[Injection], signed: ReviewInput | None) -> ReviewInput:
    # The first release looked back only as far as the method's own limits ask.
    around = Surroundings(sdg, surroundings(own, bare.method, bare.plan if bare.edition > 1 else None), bare.edition)
    wide = replace(bare, injections=tuple(around.injections.values()), batch_samples=around.batch_samples)
    inputs = _with_standing(complete(wide, around.injections, sdg))
    if inputs.edition == 1:  # what was signed under it must be gathered again byte for byte
        return inputs
    inputs = replace(inputs, searches=searches_of(each.key for each in own if each.type == "sample"))
    inputs = without_names(around.finished(with_history(inputs)), sdg.project, signed)
    # Corrections that left everything as it was approved, as those of a cancelled amendment do, are no change.
    if signed and sdg.status == Sdg.Status.APPROVED and replace(inputs, corrections=signed.corrections) == signed:
        return signed
    return inputs


def _with_standing(inputs: ReviewInput) -> ReviewInput:
    if not (named := [injection for injection in inputs.injections if not injection.foreign]):
        return inputs
    standing = standing_for(
        method_key=inputs.method.key,
        instruments={injection.instrument for injection in named},
        injection_keys={injection.key for injection in named},
        analysts={injection.analyst for injection in named if injection.analyst},
        until=max(injection.acquired for injection in named),
        method=inputs.method,
    )
    return replace(inputs, standing=standing)
