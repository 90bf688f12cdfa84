"""Collects what the engine needs to quantify some injections, whichever SDGs they belong to."""

from collections import defaultdict
from collections.abc import Sequence

from django.db.models import Q, QuerySet
from msgspec.structs import replace

from labreview.batches.gathering import curves_among, decisions_about
from labreview.engine import records
from labreview.engine.decision_log import rejected_injections
from labreview.engine.editions import NEWEST
from labreview.engine.inputs import ReviewInput
from labreview.engine.scope import sequence_of
from labreview.laboratory.models import Laboratory, Standard
from labreview.methods.definition import Method
from labreview.projects.models import Sample
from labreview.runs.headers import HEADER_COLUMNS, header_fields, peaks_of
from labreview.runs.models import Injection, Run
from labreview.runs.reach import surroundings


def inputs_around(method: Method, own: Sequence[Injection]) -> ReviewInput:
    """The injections in their sequence. Only they, their parents, calibrations and opening checks carry peaks."""
    own = with_parents(method, own, Injection.objects.all())
    wanted = Injection.objects.filter(surroundings(own, method) | Q(pk__in=[each.pk for each in own]))
    rows = wanted.order_by("acquired", "run__reference", "name").values(*HEADER_COLUMNS)
    around = {row["pk"]: records.Injection(**header_fields(row)) for row in rows}
    logged = Sample.objects.filter(lab_id__in={each.sample for each in around.values()})
    samples = {
        row["unlogged"]: records.Sample(lab_id=row["unlogged"], matrix=row["matrix"]) for row in rows if row["unlogged"]
    }
    samples |= {sample.lab_id: sample.record for sample in logged}
    inputs = ReviewInput(
        method=method,
        samples=tuple(samples.values()),
        standards=(),
        injections=tuple(around.values()),
        decisions=tuple(decisions_about(method.key, [each.key for each in around.values()])),
        zone=Laboratory.current().zone,
        edition=NEWEST,
    )
    slots = sequence_of(inputs)
    read = set()
    for slot in (slots[each.key] for each in own):
        read |= {slot, slot.opening, *(slot.calibration.members if slot.calibration else ())}
    keys = {slot.key for slot in read if slot}
    needed = [pk for pk, injection in around.items() if injection.key in keys]
    for pk, peaks in peaks_of(needed).items():
        around[pk] = replace(around[pk], peaks=peaks)
    mixes = {name for pk in needed for name in (around[pk].standard, around[pk].surrogate_mix)}
    standards = tuple(row.record for row in Standard.objects.filter(name__in=mixes))
    start, end = around[needed[0]].acquired, around[needed[-1]].acquired
    injections = tuple(each for each in around.values() if start <= each.acquired <= end)
    return replace(inputs, injections=injections, standards=standards, curves=curves_among(method, injections))


def with_parents(method: Method, own: Sequence[Injection], among: QuerySet[Injection]) -> list[Injection]:
    """A matrix spike's recovery needs its unspiked sample, which may be in another run."""
    spiked = {each.sample_id for each in own if each.type in ("ms", "msd")}
    parents = among.filter(sample__in=spiked, type="sample", current=True, method_key=method.key)
    return [*own, *parents.exclude(pk__in=[each.pk for each in own]).defer("peaks_json")]


def runs_spiking_samples_of(run_id: int) -> list[int]:
    """The other runs whose matrix spikes rest on the samples of any version of this one."""
    versions = Injection.objects.filter(run__reference__in=Run.objects.filter(pk=run_id).values("reference"))
    samples = versions.filter(type="sample", sample__isnull=False).values("sample")
    spikes = Injection.objects.filter(sample__in=samples, type__in=("ms", "msd"), current=True)
    return sorted(set(spikes.exclude(run__in=versions.values("run")).values_list("run_id", flat=True)))


def rejected_batches(method: Method, samples: QuerySet[Injection]) -> set[str]:
    """The batches, named as a study's rows name them, in which reviewers rejected every one of these samples."""
    made = decisions_about(method.key, list(samples.values_list("key", flat=True)))
    decisions = tuple(d for d in made if d.kind == "reject_injection")
    keys = {decision.injection for decision in decisions}
    decided = list(Injection.objects.filter(key__in=keys, current=True).for_records())
    injections = tuple(each.record for each in decided)
    rejected = rejected_injections(
        ReviewInput(method=method, samples=(), standards=(), injections=injections, decisions=decisions)
    )
    stands: defaultdict[str, bool] = defaultdict(bool)
    for key, batch in samples.filter(run__in={each.run_id for each in decided}).values_list("key", "batch"):
        stands[batch_name(key, batch)] |= key not in rejected
    return {name for name, any_left in stands.items() if not any_left}


def batch_name(key: str, batch: str) -> str:
    """Names such as B1 are used again every day, so the run is part of it."""
    return f"{key.partition('/')[0]} {batch}".strip()
