import django_filters
from django.db.models import OuterRef, Q, QuerySet

from labreview.core.filters import DayFilter
from labreview.laboratory.models import Instrument
from labreview.laboratory.selectors import released_methods
from labreview.projects.models import Sample, Sdg
from labreview.runs.models import Injection, Run, any_in_run


def _methods() -> list[tuple[str, str]]:
    return [(version.key, version.title) for version in released_methods()]


def _instruments() -> list[tuple[str, str]]:
    return list(Instrument.objects.values_list("name", "name"))


class RunFilters(django_filters.FilterSet):
    """For `selectors.runs_of`."""

    q = django_filters.CharFilter(label="Run, SDG or sample", method="search", max_length=200)
    instrument = django_filters.ChoiceFilter(
        "injections__instrument__name", label="Instrument", choices=_instruments, method="on_instrument"
    )
    method = django_filters.ChoiceFilter("method__key", label="Method", choices=_methods)
    since = DayFilter("started", "gte", label="From")
    until = DayFilter("started", "lte", label="To")

    def search(self, runs: QuerySet[Run], _: str, text: str) -> QuerySet[Run]:
        # Looked up first: asked of each run in turn, it would read every injection.
        samples, sdgs = Sample.objects.for_user(self.request.user), Sdg.objects.filter(name__iexact=text)
        named = {*samples.filter(lab_id__iexact=text).values_list("pk", flat=True)}
        named.update(samples.filter(sdg__in=sdgs).values_list("pk", flat=True))
        holding = Q(pk__in=Injection.objects.filter(sample__in=named).values("run"))
        holding |= Q(pk__in=Injection.objects.unlogged().filter(unlogged__iexact=text).values("run"))
        return runs.filter(Q(reference__icontains=text) | (Q(title__icontains=text) & Q(masked=False)) | holding)

    def on_instrument(self, runs: QuerySet[Run], _: str, instrument: str) -> QuerySet[Run]:
        number = Instrument.objects.filter(name=instrument).values("pk")[:1]
        return runs.filter(any_in_run(Injection.objects.filter(run=OuterRef("pk"), instrument=number)))
