from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import mixins, viewsets
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labreview.accounts.models import User
from labreview.core.api import caller, validated
from labreview.core.errors import RefusedError
from labreview.core.roles import BENCH
from labreview.laboratory.selectors import current_method
from labreview.runs import history, selectors
from labreview.runs.api.serializers import (
    NewRunSerializer,
    PeaksField,
    WatchedFilesSerializer,
    WatchedOutcomeSerializer,
)
from labreview.runs.api.uploads import begin
from labreview.runs.downloads import download_one
from labreview.runs.filters import RunFilters
from labreview.runs.models import Injection, Run
from labreview.runs.uploads.draft import found_of
from labreview.runs.uploads.editing import edit_upload
from labreview.runs.uploads.questions import ACKNOWLEDGED, key_of, unread_files
from labreview.runs.uploads.receiving import received
from labreview.runs.uploads.saving import save_upload
from labreview.runs.uploads.watching import take_files


class RunSerializer(s.Serializer[Run]):
    id = s.IntegerField()
    reference = s.CharField()
    version = s.IntegerField()
    current = s.BooleanField()
    title = s.SerializerMethodField()
    method = s.CharField(source="method.key")
    method_version = s.IntegerField(source="method.number")
    instrument = s.CharField()
    started = s.DateTimeField()
    size = s.IntegerField(help_text="The number of injections.")
    saved_by = s.CharField(source="saved_by.username")
    saved_at = s.DateTimeField()

    def get_title(self, run: Run) -> str:
        return selectors.shown_title(run)


class RunInjectionSerializer(s.ModelSerializer[Injection]):
    sample = s.CharField(allow_null=True)
    standard = s.CharField(allow_null=True)
    surrogate_mix = s.CharField(allow_null=True)
    notes = s.ListField(child=s.CharField())
    in_file = s.DictField(allow_null=True, help_text="What its file says of the sample, dilution and time.")
    peaks = PeaksField()

    class Meta:
        model = Injection
        exclude = ("run", "current", "method_key", "instrument", "acquired", "type", "peaks_json", "traces", "origin")


class SequenceLineSerializer(s.Serializer[Any]):
    acquired = s.DateTimeField()
    type = s.CharField()
    instrument = s.CharField()
    injection = RunInjectionSerializer(allow_null=True, help_text="Null for another project's sample.")


class OriginalSerializer(s.Serializer[Any]):
    id = s.IntegerField()
    path = s.CharField()
    sha256 = s.CharField(source="file_id")
    size = s.IntegerField(source="file.size")


class ReadOriginalSerializer(OriginalSerializer):
    notes = s.ListField(child=s.CharField(), help_text="What was settled or passed over in reading it.")


class ReviewProgressSerializer(s.Serializer[Any]):
    sdg = s.IntegerField(source="sdg.pk")
    name = s.CharField(source="sdg.name")
    state = s.CharField(help_text="queued, running, done or failed")
    failures = s.IntegerField(source="sdg.failures", allow_null=True)


class RunChangeSerializer(s.Serializer[Any]):
    injection = s.CharField()
    field = s.CharField()
    before = s.CharField(allow_null=True)
    after = s.CharField(allow_null=True)


class RunDetailSerializer(RunSerializer):
    reason = s.CharField()
    versions = s.ListField(child=s.IntegerField(), help_text="The ids of all its versions, newest first.")
    changes = RunChangeSerializer(many=True)
    reviews = ReviewProgressSerializer(many=True)
    sequence = SequenceLineSerializer(many=True)
    files = ReadOriginalSerializer(many=True, source="originals")
    zips = OriginalSerializer(many=True)


def _detail(user: User, pk: int) -> dict[str, Any]:
    run = selectors.runs_of(user).get(pk=pk)
    vars(run).update(
        reason=selectors.shown_reason(run),
        versions=Run.objects.for_user(user).filter(reference=run.reference).values_list("pk", flat=True),
        changes=history.changes_in(user, run),
        reviews=history.progress_of(user, run),
        sequence=selectors.sequence_of(user, run),
        originals=history.originals_as_read(user, run),
        zips=selectors.archives_of(user, run),
    )
    return RunDetailSerializer(run).data


_FILE = OpenApiParameter("file", int, "path")
_BYTES = {(200, "application/octet-stream"): OpenApiTypes.BINARY}


class RunViewSet(mixins.ListModelMixin, viewsets.GenericViewSet[Run]):
    """Saved runs. The list holds each run's newest version."""

    allowed = dict.fromkeys(("list", "create", "retrieve", "original", "archive", "watched"), BENCH)
    serializer_class = RunSerializer
    filterset_class = RunFilters
    queryset = Run.objects.none()

    def get_queryset(self) -> QuerySet[Run]:
        runs = selectors.runs_of(caller(self.request))
        return runs.filter(current=True) if self.action == "list" else runs

    @extend_schema(responses=RunDetailSerializer)
    def retrieve(self, request: Request, pk: str) -> Response:
        return Response(_detail(caller(request), self.get_object().pk))

    @extend_schema(
        request={"multipart/form-data": NewRunSerializer},
        responses={200: RunDetailSerializer, 201: RunDetailSerializer},
    )
    def create(self, request: Request) -> Response:
        """Uploads and saves in one call. Files that were saved before answer 200, with their run.

        Nobody sees a preview here, so a damaged file refuses the whole call unless `skip_unreadable` is set.
        """
        user, given = caller(request), validated(NewRunSerializer, request)
        if not (given.get("method") or given.get("replaces")):
            raise RefusedError("Name the method, by its key.")
        skip = given.pop("skip_unreadable", False)
        with transaction.atomic():
            upload = begin(user, given, resume=False)
            if upload.run:
                return Response(_detail(user, Run.objects.get(reference=upload.run.reference, current=True).pk))
            faults = [fault for file in found_of(upload).files if not file.unknown for fault in file.faults]
            if faults and not skip:
                raise RefusedError("The run was not saved.", faults)
            skipped = {key_of(doubt): ACKNOWLEDGED for doubt in unread_files(found_of(upload))}
            given["answers"] = skipped | given.get("answers", {})
            upload = edit_upload(user=user, upload=upload, version=upload.version, **given)
            run = save_upload(user=user, upload=upload, version=upload.version)
        return Response(_detail(user, run.pk), status=201)

    @extend_schema(
        request={"multipart/form-data": WatchedFilesSerializer},
        responses={200: WatchedOutcomeSerializer, 201: WatchedOutcomeSerializer},
    )
    @action(["post"], detail=False)
    def watched(self, request: Request) -> Response:
        """Adds injections to the caller's run of this method, instrument and sequence, as they leave the instrument.

        Send all the files of an injection together. The same files twice change nothing, and changed ones correct the
        run. Samples that are not logged are kept. What cannot be settled waits as an upload.
        """
        given = validated(WatchedFilesSerializer, request)
        files = list(received(given.pop("files", ()), given.pop("paths", ())))
        if not files:
            raise RefusedError("Send at least one file.")
        method = current_method(given.pop("method"))
        taken = take_files(user=caller(request), files=files, method=method, **given)
        return Response(WatchedOutcomeSerializer(taken).data, status=201 if taken.outcome == "added" else 200)

    @extend_schema(parameters=[_FILE], responses=_BYTES)
    @action(detail=True, url_path=r"files/(?P<file>\d{1,18})")
    def original(self, request: Request, pk: str, file: str) -> HttpResponseBase:
        """An original, byte for byte."""
        return download_one(selectors.originals_of(caller(request), self.get_object()), int(file))

    @extend_schema(parameters=[_FILE], responses=_BYTES)
    @action(detail=True, url_path=r"zips/(?P<file>\d{1,18})")
    def archive(self, request: Request, pk: str, file: str) -> HttpResponseBase:
        """A zip, as it was sent."""
        return download_one(selectors.archives_of(caller(request), self.get_object()), int(file))
