"""Reading runs. Whoever is not on a sample's project sees that an injection was made, and no more."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime

from django.db.models import Count, OuterRef, QuerySet, Subquery

from labreview.accounts.models import User
from labreview.core import files
from labreview.engine import records
from labreview.laboratory.models import Instrument
from labreview.projects.models import Sample, Sdg
from labreview.runs.models import AnalyteName, Injection, Run, RunFile, SignalName, Upload, UploadFile, any_in_run


@dataclass(frozen=True)
class Line:
    """One line of a run's sequence. `injection` is None for another project's sample."""

    acquired: datetime
    type: str
    instrument: str
    injection: Injection | None


def runs_of(user: User) -> QuerySet[Run]:
    """With when each began, its instrument, its size, and whether it holds a sample that the person may not see."""
    injections = Injection.objects.filter(run=OuterRef("pk")).order_by()
    first = injections.order_by("acquired")[:1]
    # Asked sample by sample: as a join, every sample of the laboratory would be read for each run.
    project = Subquery(Sample.objects.filter(pk=OuterRef("sample")).order_by().values("sdg__project"))
    foreign = injections.exclude(sample=None).alias(project=project).exclude(project__in=user.projects.values("pk"))
    runs: QuerySet[Run] = (
        Run.objects.for_user(user)
        .select_related("method", "saved_by")
        .defer("method__definition")
        .annotate(
            started=Subquery(first.values("acquired")),
            instrument=Subquery(first.values("instrument__name")),
            size=Subquery(injections.values("run").annotate(n=Count("*")).values("n")),
            masked=any_in_run(foreign),
        )
    )
    return runs


def shown_title(run: Run) -> str:
    """Of a run from `runs_of`. A title may name a client."""
    return "" if getattr(run, "masked", True) else run.title


def shown_reason(run: Run) -> str:
    """Likewise a reason. Each SDG's audit trail has the reasons that concern it."""
    return "" if getattr(run, "masked", True) else run.reason


def sequence_of(user: User, run: Run) -> list[Line]:
    rows = list(run.injections.for_records().select_related("sample__sdg"))
    own = set(Sdg.objects.for_user(user).filter(pk__in={r.sample.sdg_id for r in rows if r.sample}))
    return [
        Line(row.acquired, row.type, row.instrument.name, row if not row.sample or row.sample.sdg in own else None)
        for row in rows
    ]


def sdgs_of(user: User, run: Run) -> QuerySet[Sdg]:
    own = Injection.objects.filter(run=run).values("sample__sdg")
    return Sdg.objects.for_user(user).filter(pk__in=own).select_related("project").order_by("name")


def originals_of(user: User, run: Run) -> list[RunFile]:
    """A file that may hold another project's sample, in this version or an earlier one, is withheld."""
    hidden = _hidden_names(user, run)
    held = run.files.select_related("file")
    return [file for file in held if not hidden or (file.injections and hidden.isdisjoint(file.injections))]


def removable_files(user: User, run: Run | None) -> list[RunFile]:
    """Those that a correction may take out: the files of its injections go only when others take their place."""
    return [file for file in originals_of(user, run) if not file.injections] if run else []


def archives_of(user: User, run: Run) -> list[UploadFile]:
    """What was sent that is not among the originals: the zips that they came in."""
    if _hidden_names(user, run):
        return []
    sent = UploadFile.objects.filter(upload__run__reference=run.reference, upload__run__version__lte=run.version)
    return list(sent.filter(path__iendswith=".zip").select_related("file"))


def _hidden_names(user: User, run: Run) -> set[str]:
    """Files outlive the injections that a correction removes."""
    samples = Injection.objects.filter(run__reference=run.reference, run__version__lte=run.version).exclude(sample=None)
    return set(samples.exclude(sample__sdg__in=Sdg.objects.for_user(user)).values_list("name", flat=True))


def unfinished_uploads(user: User) -> QuerySet[Upload]:
    return (
        Upload.objects.for_user(user)
        .filter(run=None)
        .select_related("method", "replaces")
        .defer("found_json", "sheet_json")
    )


def packed_traces(injection: Injection) -> bytes | None:
    """For `chemistry.traces.unpack`."""
    return files.read(injection.traces) if injection.traces else None


def already_saved(
    method_key: str, injections: Sequence[tuple[str, datetime, str]], but: Run | None
) -> list[Injection | None]:
    """For each instrument, time and name, the injection of another run that has them."""
    times = [acquired for _, acquired, _ in injections]
    if not times:
        return []
    names = {instrument.casefold() for instrument, _, _ in injections}
    instruments = [each for each in Instrument.objects.all() if each.name.casefold() in names]
    saved = Injection.objects.filter(
        instrument__in=instruments, method_key=method_key, current=True, acquired__in=times
    )
    saved = saved.exclude(run__reference=but.reference) if but else saved
    known = {(row.instrument.name.casefold(), row.acquired, row.name): row for row in saved.for_records()}
    return [known.get((instrument.casefold(), acquired, name)) for instrument, acquired, name in injections]


def run_of_sequence(user: User, sequence: str) -> Run | None:
    """The run that the person's watched folder has made so far."""
    saved = Upload.objects.filter(owner=user, sequence=sequence).exclude(sequence="").exclude(run=None)
    return Run.objects.filter(reference=Subquery(saved.values("run__reference")[:1]), current=True).first()


def base_of(upload: Upload) -> Run | None:
    """The run that an upload corrects or adds to."""
    return run_of_sequence(upload.owner, upload.sequence) if upload.sequence else upload.replaces


def last_calibrated(instruments: Collection[str], method_key: str, before: datetime) -> Run | None:
    """The run with the latest calibration standard of any of these instruments."""
    names = {name.casefold() for name in instruments}
    known = [each for each in Instrument.objects.all() if each.name.casefold() in names]
    standards = Injection.objects.filter(instrument__in=known, method_key=method_key, current=True, type="calibration")
    return Run.objects.filter(pk=Subquery(standards.filter(acquired__lt=before).reverse().values("run")[:1])).first()


def remembered_names(instrument: str, method_key: str) -> dict[str, str | None]:
    names = AnalyteName.objects.filter(instrument__name__iexact=instrument, method_key=method_key)
    return {label: analyte or None for label, analyte in names.values_list("label", "analyte")}


def remembered_signals(instrument: str, method_key: str) -> dict[str, str | None]:
    names = SignalName.objects.filter(instrument__name__iexact=instrument, method_key=method_key)
    return {label: detector or None for label, detector in names.values_list("label", "detector")}


def _line(instrument: str, method_key: str) -> QuerySet[Injection]:
    # By its id, so that the index gives the latest without sorting the instrument's whole history.
    known = Subquery(Instrument.objects.filter(name__iexact=instrument).values("pk")[:1])
    return Injection.objects.filter(instrument=known, method_key=method_key, current=True).order_by("-acquired")


def last_upload(instrument: str, method_key: str) -> Upload | None:
    """The one that last saved or changed the instrument's latest run."""
    reference = Subquery(_line(instrument, method_key).values("run__reference")[:1])
    return Upload.objects.filter(run__reference=reference).only("sheet_json").first()


def last_time(instrument: str, method_key: str, span: tuple[datetime, datetime]) -> datetime | None:
    return _line(instrument, method_key).filter(acquired__range=span).values_list("acquired", flat=True).first()


def last_standard_peaks(instrument: str, method_key: str, before: datetime) -> tuple[records.Peak, ...]:
    """Where the instrument's analytes last eluted."""
    standards = _line(instrument, method_key).filter(type__in=("calibration", "ccv"), acquired__lt=before)
    return tuple(peak for row in standards[:3] for peak in row.peaks)
