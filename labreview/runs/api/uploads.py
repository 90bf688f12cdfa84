from typing import Any

from django.db.models import QuerySet
from django.http import Http404
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labreview.accounts.models import User
from labreview.core.api import caller, validated, validated_query
from labreview.core.errors import RefusedError
from labreview.core.roles import BENCH
from labreview.laboratory.selectors import current_method
from labreview.projects.models import Sdg
from labreview.runs.api import serializers as shapes
from labreview.runs.models import Run, Upload
from labreview.runs.uploads import editing, showing
from labreview.runs.uploads.draft import BenchRow
from labreview.runs.uploads.receiving import received
from labreview.runs.uploads.saving import save_soon, save_upload

_ACTIONS = ("list", "create", "retrieve", "partial_update", "destroy", "files", "table", "mapping", "peaks", "save")


def begin(user: User, given: dict[str, Any], *, resume: bool = True) -> Upload:
    """Takes what it uses out of `given`."""
    sdg_id, run_id, key = (given.pop(name, None) for name in ("sdg", "replaces", "method"))
    sdg = Sdg.objects.for_user(user).filter(pk=sdg_id or 0).first()
    replaces = Run.objects.for_user(user).filter(pk=run_id or 0).first()
    if (sdg_id and not sdg) or (run_id and not replaces):
        raise RefusedError(f"You have no SDG {sdg_id}." if sdg_id and not sdg else f"You have no run {run_id}.")
    files = received(given.pop("files", ()), given.pop("paths", ()))
    method = current_method(key) if key else None
    options = {
        "resume": resume,
        "keep_unlogged": given.pop("keep_unlogged", False),
        "later": given.pop("background", False),
    }
    return editing.start_upload(user=user, files=files, method=method, sdg=sdg, replaces=replaces, **options)


class UploadViewSet(mixins.ListModelMixin, viewsets.GenericViewSet[Upload]):
    """A run in the making: send files, see how they were read, complete the bench sheet, and save."""

    allowed = dict.fromkeys((*_ACTIONS, "method", "catch_up"), BENCH)
    serializer_class = shapes.UploadSummarySerializer
    queryset = Upload.objects.none()

    def get_queryset(self) -> QuerySet[Upload]:
        own = Upload.objects.for_user(caller(self.request))
        return own.filter(run=None).defer("found_json", "sheet_json") if self.action == "list" else own

    def _state(self, upload: Upload, status: int = 200) -> Response:
        return Response(shapes.UploadSerializer(showing.state_of(upload)).data, status=status)

    @extend_schema(
        request={"multipart/form-data": shapes.StartedUploadSerializer}, responses={201: shapes.UploadSerializer}
    )
    def create(self, request: Request) -> Response:
        """Reads the files. The same files again give the upload that they made before."""
        return self._state(begin(caller(request), validated(shapes.StartedUploadSerializer, request)), 201)

    @extend_schema(responses=shapes.UploadSerializer)
    def retrieve(self, request: Request, pk: str) -> Response:
        return self._state(self.get_object())

    @extend_schema(request=shapes.UploadChangeSerializer, responses=shapes.UploadSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        """Keeps what is given, right or wrong; `problems` in the answer says what still stops the save."""
        upload, given = self.get_object(), validated(shapes.UploadChangeSerializer, request)
        if key := given.pop("method", ""):
            given["method"] = current_method(key)
        if "rows" in given:
            given["rows"] = [BenchRow(**row) for row in given["rows"]]
        return self._state(editing.edit_upload(user=caller(request), upload=upload, **given))

    def destroy(self, request: Request, pk: str) -> Response:
        editing.discard_upload(user=caller(request), upload=self.get_object())
        return Response(status=204)

    @extend_schema(
        request={"multipart/form-data": shapes.UploadFilesChangeSerializer}, responses=shapes.UploadSerializer
    )
    @action(["post"], detail=True)
    def files(self, request: Request, pk: str) -> Response:
        """Adds, replaces or removes files, and reads them all again. What was typed stays."""
        upload, given = self.get_object(), validated(shapes.UploadFilesChangeSerializer, request)
        add, remove = received(given.get("files", ()), given.get("paths", ())), given.get("remove", ())
        return self._state(editing.change_files(user=caller(request), upload=upload, add=add, remove=remove))

    @extend_schema(parameters=[shapes.TableQuerySerializer], responses=shapes.MappableTableSerializer)
    @action(detail=True)
    def table(self, request: Request, pk: str) -> Response:
        """The headings of a table in an unknown layout, with a suggested mapping."""
        upload, asked = self.get_object(), validated_query(shapes.TableQuerySerializer, request)
        table = showing.table_of(upload, asked["file"], asked.get("header_row"))
        if table is None:
            raise Http404
        return Response(shapes.MappableTableSerializer(table).data)

    @extend_schema(request=shapes.ColumnMappingSerializer, responses=shapes.UploadSerializer)
    @action(["post"], detail=True)
    def mapping(self, request: Request, pk: str) -> Response:
        """Reads every table that has these headings as peaks."""
        upload, given = self.get_object(), validated(shapes.ColumnMappingSerializer, request)
        mapping, name = shapes.mapping_from(given), given.get("name", "")
        return self._state(editing.map_columns(user=caller(request), upload=upload, mapping=mapping, name=name))

    @extend_schema(request=shapes.MethodFromFilesSerializer, responses=shapes.UploadSerializer)
    @action(["post"], detail=True)
    def method(self, request: Request, pk: str) -> Response:
        """Makes a method of the files' own analytes, and reads them by it. It must be confirmed before a submission."""
        upload, given = self.get_object(), validated(shapes.MethodFromFilesSerializer, request)
        like, title = current_method(given["like"]) if given.get("like") else None, given.get("title", "")
        return self._state(editing.make_method(user=caller(request), upload=upload, like=like, title=title))

    @extend_schema(request=None, responses=shapes.UploadSerializer)
    @action(["post"], detail=True, url_path="catch-up")
    def catch_up(self, request: Request, pk: str) -> Response:
        """Carries an outdated correction over to its run's newest version. What was typed stays."""
        return self._state(editing.catch_up(user=caller(request), upload=self.get_object()))

    @extend_schema(responses=shapes.UploadPeaksSerializer(many=True))
    @action(detail=True, pagination_class=None)
    def peaks(self, request: Request, pk: str) -> Response:
        """The peaks as they would be saved."""
        upload = self.get_object()
        return Response(shapes.UploadPeaksSerializer([] if upload.run else showing.peaks_of(upload), many=True).data)

    @extend_schema(request=shapes.UploadSaveSerializer, responses=shapes.UploadSerializer)
    @action(["post"], detail=True)
    def save(self, request: Request, pk: str) -> Response:
        """Saves the run, and queues the reviews of its SDGs. `run` in the answer is its id."""
        upload, given = self.get_object(), validated(shapes.UploadSaveSerializer, request)
        save = save_soon if given.get("background") else save_upload
        save(user=caller(request), upload=upload, version=given["version"])
        return self._state(self.get_object())
