"""Reads: releases, mappings, and what a draft or a release is made from."""

from typing import Any

from django.db.models import Exists, OuterRef, Prefetch, QuerySet, Subquery
from django.utils import timezone
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.deliverables.models import Download, ProjectMapping, Release, ReleasedFile
from labreview.deliverables.originals import originals_of
from labreview.documents.changes import changes, sign_off_changes
from labreview.documents.dossier import Dossier
from labreview.documents.package.manifest import sign_off_of
from labreview.projects.models import Project, Sdg
from labreview.reviews.dossiers import approved_dossier, dossier_of
from labreview.reviews.models import Approval, Signoff


def releases(user: User) -> QuerySet[Any]:
    """Each with `superseded`, from the moment of a later approval, and `superseded_by`, once that is released."""
    later = Approval.objects.filter(sdg=OuterRef("approval__sdg"), revision__gt=OuterRef("approval__revision"))
    return (
        Release.objects.for_user(user)
        .annotate(superseded=Exists(later))
        .annotate(superseded_by=Subquery(later.order_by("revision").values("release__report_id")[:1]))
        .select_related("approval__sdg", "approval__signature", "key")
        .defer("approval__particulars")
        .prefetch_related(Prefetch("files", ReleasedFile.objects.select_related("file")))
    )


def downloads(user: User) -> QuerySet[Download]:
    return Download.objects.filter(file__release__approval__sdg__project__members=user).select_related("by", "file")


def mapping_of(project: Project) -> ProjectMapping:
    """Unsaved, with every default and version 0, until someone edits it."""
    return ProjectMapping.objects.filter(project=project).first() or ProjectMapping(project=project, version=0)


def draft_dossier(sdg: Sdg, *, with_files: bool = True) -> Dossier:
    dossier = dossier_of(sdg)
    if amendment := sdg.signoffs.filter(step=Signoff.Step.AMENDED).last():
        dossier = replace(dossier, revision=replace(dossier.revision, reason=amendment.comment))
    return _completed(sdg, dossier, sdg.revision, None, with_files=with_files)


def release_dossier(approval: Approval) -> Dossier:
    return _completed(approval.sdg, approved_dossier(approval), approval.revision, approval, with_files=True)


def _completed(sdg: Sdg, dossier: Dossier, revision: int, approval: Approval | None, *, with_files: bool) -> Dossier:
    dossier = replace(dossier, edd=mapping_of(sdg.project).mapping)
    if earlier := Approval.objects.filter(sdg=sdg, revision__lt=revision).order_by("-revision").first():
        before = approved_dossier(earlier)
        differences = changes(before.parts, dossier.parts) + sign_off_changes(sign_off_of(before), sign_off_of(dossier))
        stated = tuple(differences) or ("No result, input or text has changed.",)
        dossier = replace(dossier, revision=replace(dossier.revision, changes=stated, replaces=before.report_id))
    if with_files:
        originals, files = originals_of(sdg, dossier.parts, approval.approved_at if approval else timezone.now())
        dossier = replace(dossier, originals=originals, files=files)
    return dossier
