"""Tentatively identified compounds: what a search finds, where its names come from, and the analyst's verdicts."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

import msgspec
from django.db import transaction
from django.db.models import F, QuerySet
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.chromatograms import selectors
from labreview.chromatograms.models import SearchReport, SpectralLibrary, TentativeSearch
from labreview.core import files
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, RefusedError, refuse_any
from labreview.core.models import StoredFile
from labreview.core.roles import BENCH, Role
from labreview.documents.dossier import Part
from labreview.documents.sealing import canonical, digest
from labreview.engine.records import injection_key
from labreview.engine.tentative import UNKNOWN, Compound, Match, Search
from labreview.methods.definition import Method, Resolver
from labreview.peaks.compounds import Hit, other_compounds, proposed
from labreview.peaks.library import Library
from labreview.peaks.reintegration import IntegrationError
from labreview.projects.locks import hold_unlocked, mark_stale
from labreview.projects.models import Sdg
from labreview.readers import limits
from labreview.readers.search_report import read_search_report
from labreview.readers.source import SourceFile, UnreadableError
from labreview.readers.spectral_library import cas_number, read_library
from labreview.runs.models import Injection

_LIBRARY_BYTES = 2 * limits.TABLE_BYTES
_REPORT_BYTES = 2 * limits.MEGABYTE
_SAME_TIME = 0.05  # minutes


class Verdict(NamedTuple):
    """On the compound at this time. Without a name, the proposed one is accepted."""

    rt: float
    reject: bool = False
    name: str = ""
    cas: str = ""
    reason: str = ""


def can_be_searched(injection: Injection) -> bool:
    return injection.type == "sample" and measures_ions(injection.run.method.method)


def measures_ions(method: Method) -> bool:
    return any(analyte.role == "internal_standard" and analyte.quant_ion for analyte in method.analytes)


def libraries() -> QuerySet[SpectralLibrary]:
    """The one that is searched comes first."""
    return SpectralLibrary.objects.select_related("by").order_by("-id")


def report_of(injection: Injection) -> tuple[str, list[Hit]]:
    """The name and hits of the report that was added to it, or else of one among its own uploaded files."""
    added = SearchReport.objects.filter(injection__origin=injection.origin, injection__traces=injection.traces_id)
    if row := added.select_related("file").last():
        return row.name, _hits(row.file_id, row.name)
    for file in injection.run.files.filter(file__size__lte=_REPORT_BYTES, path__iregex=r"\.(csv|txt)$"):
        if file.injections == [injection.name] and (hits := _hits(file.file_id, file.path)):
            return file.path, hits
    return "", []


def found_in(injection: Injection) -> list[Compound]:
    """As a search finds them now, each with the verdict that it was given, if any."""
    if not can_be_searched(injection):
        raise RefusedError("Other compounds are sought only in a sample, by GC/MS with internal standards.")
    newest = libraries().first()
    try:
        compounds = other_compounds(
            selectors.chromatogram_of(injection),
            report_of(injection)[1],
            _library(newest.file_id, newest.name) if newest else None,
        )
    except IntegrationError as error:
        raise RefusedError(str(error)) from error
    last = _searches(injection).filter(injection__traces=injection.traces_id).last()
    earlier = {each.rt: each for each in last.compounds} if last else {}
    return [
        replace(each, verdict=was.verdict, name=was.name, cas=was.cas, reason=was.reason)
        if (was := earlier.get(each.rt))
        else each
        for each in compounds
    ]


def fingerprint(compounds: Sequence[Compound]) -> str:
    """Of what an analyst is shown, so that a verdict is never given to anything else."""
    return digest(canonical(list(compounds)))


def search_of(injection: Injection) -> TentativeSearch | None:
    """The verdicts that are in force."""
    last = _searches(injection).select_related("injection").last()
    return last if last and _still_fits(last.injection, injection) else None


def searches_of(injection_keys: Iterable[str]) -> tuple[Search, ...]:
    """For a review's inputs."""
    current = Injection.objects.filter(key__in=list(injection_keys), current=True)
    made = TentativeSearch.objects.filter(injection__origin__in=current.values("origin"))
    latest = {row.origin: row for row in made.annotate(origin=F("injection__origin")).select_related("injection")}
    return tuple(
        Search(injection=now.key, compounds=row.compounds, by=row.printed_name, at=row.at.replace(microsecond=0))
        for now in (current.filter(origin__in=latest) if latest else ())
        if _still_fits((row := latest[now.origin]).injection, now)
    )


def unsearched(sdg: Sdg, parts: Iterable[Part]) -> list[Injection]:
    """The least diluted injection of each sample that has no verdicts, where the project asks for them."""
    keys: list[str] = []
    for part in parts:
        if part.inputs.plan.tentative_compounds and measures_ions(part.inputs.method):
            rejected = {injection_key(each.run, each.injection) for each in part.review.sequence if each.rejected}
            usable = [each for each in part.inputs.injections if each.type == "sample" and each.key not in rejected]
            searched = {search.injection for search in part.inputs.searches}
            done = {each.sample for each in usable if each.key in searched}
            by_dilution = sorted(usable, key=lambda each: (-each.dilution, each.acquired))
            keys += {each.sample: each.key for each in by_dilution if each.sample not in done}.values()
    return list(Injection.objects.filter(key__in=keys, current=True, sample__sdg=sdg).select_related("sample"))


@transaction.atomic
def settle(
    *, user: User, injection: Injection, verdicts: Sequence[Verdict], seen: str, accept_rest: bool = False
) -> TentativeSearch:
    """Every compound needs a verdict, now or from before. `seen` is the fingerprint of those that were shown."""
    sdg = _hold(user, injection)
    compounds = found_in(injection)
    if seen != fingerprint(compounds):
        raise ConflictError("The compounds or their names changed after you opened them. Look at them again.")
    given = {round(each.rt, 3): each for each in verdicts}
    problems = [f"No compound was found at {rt:.3f} min." for rt in given.keys() - {each.rt for each in compounds}]
    resolve, settled = Resolver(injection.run.method.method), []
    for compound in compounds:
        verdict = given.get(compound.rt) or (Verdict(compound.rt) if accept_rest and not compound.verdict else None)
        settled.append(_judged(compound, verdict) if verdict else compound)
        if problem := _problem(settled[-1], verdict, resolve):
            problems.append(f"The compound at {compound.rt:.3f} min {problem}.")
    refuse_any(problems, "Nothing was saved.")
    earlier = search_of(injection)
    if earlier and earlier.compounds == tuple(settled):
        raise RefusedError("These verdicts are saved already.")
    row = TentativeSearch.objects.create(
        injection=injection,
        compounds_json=msgspec.json.encode(settled).decode(),
        by=user,
        printed_name=user.display_name,
    )
    before = _summary(earlier.compounds) if earlier else None
    record(user=user, action="compounds.settled", subject=row, before=before, after=_summary(settled), sdg_id=sdg.pk)
    mark_stale([sdg.pk], user)
    return row


@transaction.atomic
def add_report(*, user: User, injection: Injection, file: SourceFile) -> SearchReport:
    sdg = _hold(user, injection)
    with _reading(file, _REPORT_BYTES):
        hits = read_search_report(file)
    data = selectors.chromatogram_of(injection)
    added = [p.rt for p in data.peaks if p.rt and (a := data.analyte_of(p)) and a.role == "internal_standard"]
    if data.traces:
        added += [each.rt for each in found_in(injection)]
    if not any(abs(hit.rt - rt) <= _SAME_TIME for hit in hits for rt in added):
        raise RefusedError(f"No peak of {file.path} is at the time of one in injection {injection.name}.")
    row = SearchReport.objects.create(
        injection=injection, name=file.path[:200], file=files.store(file.content), by=user
    )
    after = {"name": row.name, "sha256": row.file_id}
    record(user=user, action="search_report.added", subject=row, after=after, sdg_id=sdg.pk)
    found_in(injection)  # refuses one from which no amount can be estimated
    return row


@transaction.atomic
def add_library(*, user: User, file: SourceFile) -> SpectralLibrary:
    """It takes the place of the last. Names that were settled stay as they are."""
    require_role(user, *BENCH)
    with _reading(file, _LIBRARY_BYTES):
        count = len(read_library(file))
    row = SpectralLibrary.objects.create(name=file.path[:200], file=files.store(file.content), spectra=count, by=user)
    after = {"name": row.name, "spectra": count, "sha256": row.file_id}
    record(user=user, action="spectral_library.added", subject=row, after=after)
    return row


def _hold(user: User, injection: Injection) -> Sdg:
    require_role(user, Role.ANALYST)
    if not can_be_searched(injection) or injection.sample is None:
        raise RefusedError(
            "Other compounds are settled only for a logged sample, run by GC/MS with internal standards."
        )
    sdg = hold_unlocked(injection.sample.sdg, user)
    if not Injection.objects.filter(pk=injection.pk, current=True).exists():
        raise ConflictError(f"{injection.run} was corrected after you opened it. Start again from its newest version.")
    return sdg


def _searches(injection: Injection) -> QuerySet[TentativeSearch]:
    versions = {"injection__origin": injection.origin, "injection__run__version__lte": injection.run.version}
    return TentativeSearch.objects.filter(**versions)


def _still_fits(searched: Injection, now: Injection) -> bool:
    """Other scans hold other peaks, and a target that is named or deleted takes a peak or leaves one."""
    was, has = ({peak.analyte for peak in each.peaks if peak.analyte and peak.area} for each in (searched, now))
    return searched.traces_id == now.traces_id and was == has


def _judged(compound: Compound, verdict: Verdict) -> Compound:
    usual, name = proposed(compound), " ".join(verdict.name.split())
    if verdict.reject:
        return replace(compound, verdict="rejected", name="", cas="", reason=verdict.reason.strip())
    offered = {match.name.casefold(): match for match in (*reversed(compound.matches), Match(name=UNKNOWN), usual)}
    chosen = offered.get((name or usual.name).casefold(), Match(name=name))
    named = replace(
        compound, name=chosen.name, cas=cas_number(verdict.cas) or chosen.cas, reason=verdict.reason.strip()
    )
    return replace(named, verdict="accepted" if (named.name, named.cas) == (usual.name, usual.cas) else "renamed")


def _problem(compound: Compound, verdict: Verdict | None, resolve: Resolver) -> str:
    if not compound.verdict:
        return "needs a verdict"
    if compound.verdict == "rejected":
        return "" if compound.reason else "needs a reason for its rejection"
    if verdict and verdict.cas.strip() and not cas_number(verdict.cas):
        return f"has “{verdict.cas}”, which is not a CAS number: check its digits"
    if compound.is_unknown and compound.cas:
        return "is an unknown, and cannot have a CAS number"
    if analyte := resolve(compound.name) or (compound.cas and resolve(compound.cas)):
        return (
            f"is named as {analyte}, which the method calibrates. Integrate it as that analyte, or give it another "
            f"name, such as “{UNKNOWN} isomer of {analyte}”"
        )
    return ""


def _summary(compounds: Iterable[Compound]) -> dict[str, str]:
    said = {
        f"{each.rt:.3f} min": f"{each.verdict}: {'; '.join(filter(None, (each.name, each.cas, each.reason)))}"
        for each in compounds
    }
    return said or {"compounds": "none"}


@contextmanager
def _reading(file: SourceFile, most: int) -> Iterator[None]:
    if len(file.content) > most:
        raise RefusedError(f"{file.path} is larger than {limits.megabytes(most)}.")
    try:
        yield
    except UnreadableError as error:
        raise RefusedError("The file was not read.", error.faults) from error


def _stored(sha256: str, name: str) -> SourceFile:
    return SourceFile(name, files.read(StoredFile(sha256=sha256)))


@lru_cache(maxsize=1)
def _library(sha256: str, name: str) -> Library:
    return Library(read_library(_stored(sha256, name)), name)


def _hits(sha256: str, name: str) -> list[Hit]:
    try:
        return read_search_report(_stored(sha256, name))
    except UnreadableError:
        return []
