"""The API for the laboratory's details, instruments, standards and methods."""

from typing import Any

import msgspec
from django.db.models import QuerySet
from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import BaseRouter

from labreview.core.api import caller, validated
from labreview.core.roles import EVERYONE, Role
from labreview.core.serializers import ChangeSerializer, ReasonSerializer, as_struct, changed
from labreview.engine import records
from labreview.laboratory import filters, services, versions
from labreview.laboratory import serializers as shapes
from labreview.laboratory.models import Instrument, Laboratory, MethodVersion, Standard
from labreview.laboratory.selectors import method_versions
from labreview.laboratory.services import STAFF
from labreview.laboratory.sheets import SheetSerializer, read_sheet, uploaded
from labreview.laboratory.standards import by_volumes
from labreview.laboratory.views.methods import method_file
from labreview.methods.analytes import with_analytes
from labreview.methods.definition import Method
from labreview.readers.tables.laboratory import read_standards

_ADMIN = (Role.ADMIN,)


class LaboratoryViewSet(viewsets.ViewSet):
    allowed = {"details": EVERYONE, "change": _ADMIN, "logo": _ADMIN, "remove_logo": _ADMIN}

    @extend_schema(responses=shapes.LaboratorySerializer)
    @action(detail=False)
    def details(self, request: Request) -> Response:
        return Response(shapes.LaboratorySerializer(Laboratory.current()).data)

    @extend_schema(request=shapes.LaboratoryChangeSerializer, responses=shapes.LaboratorySerializer)
    @details.mapping.patch
    def change(self, request: Request) -> Response:
        services.update_details(user=caller(request), **changed(shapes.LaboratoryChangeSerializer, request))
        return self.details(request)

    @extend_schema(request=shapes.UploadedFileSerializer, responses=shapes.LaboratorySerializer)
    @action(detail=False, methods=["put"], parser_classes=[MultiPartParser])
    def logo(self, request: Request) -> Response:
        file = validated(shapes.UploadedFileSerializer, request)["file"]
        services.set_logo(user=caller(request), logo=uploaded(file, services.LOGO_BYTES))
        return self.details(request)

    @extend_schema(responses={204: None})
    @logo.mapping.delete
    def remove_logo(self, request: Request) -> Response:
        services.set_logo(user=caller(request), logo=None)
        return Response(status=204)


class InstrumentViewSet(viewsets.ReadOnlyModelViewSet):
    allowed = dict.fromkeys(("list", "retrieve", "create", "partial_update"), STAFF)
    queryset = Instrument.objects.all()
    serializer_class = shapes.InstrumentSerializer
    filterset_class = filters.InstrumentFilter

    def create(self, request: Request) -> Response:
        given = validated(shapes.InstrumentSerializer, request)
        return Response(self.get_serializer(services.create_instrument(user=caller(request), **given)).data, 201)

    @extend_schema(request=shapes.InstrumentChangeSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        row, given = self.get_object(), changed(shapes.InstrumentChangeSerializer, request)
        return Response(
            self.get_serializer(services.update_instrument(user=caller(request), instrument=row, **given)).data
        )


def _standard(held: dict[str, Any], given: dict[str, Any]) -> records.Standard:
    volumes = given.get("taken_ul"), given.get("made_up_ml")
    if any(volumes) or given.get("made_from") == "":
        held.pop("factor", None)
    return by_volumes(as_struct(held | given, records.Standard), *volumes)


class StandardViewSet(viewsets.ReadOnlyModelViewSet):
    allowed = dict.fromkeys(("list", "retrieve", "create", "partial_update", "sheet"), STAFF)
    queryset = Standard.objects.all()
    serializer_class = shapes.StandardSerializer
    filterset_class = filters.StandardFilter

    def create(self, request: Request) -> Response:
        standard = _standard({"components": []}, validated(shapes.StandardSerializer, request))
        services.add_standards(user=caller(request), standards=[standard])
        return Response(self.get_serializer(Standard.objects.get(name=standard.name)).data, 201)

    @extend_schema(request=shapes.StandardChangeSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        """Correct a standard, and those made from it. Every review that used one is computed again."""
        row, given = self.get_object(), changed(shapes.StandardChangeSerializer, request)
        corrected = _standard(msgspec.to_builtins(row.record), given)
        row = services.correct_standard(
            user=caller(request), standard=row, version=given["version"], corrected=corrected, reason=given["reason"]
        )
        return Response(self.get_serializer(row).data)

    @extend_schema(request=SheetSerializer, responses={201: shapes.StandardsAddedSerializer})
    @action(detail=False, methods=["post"])
    def sheet(self, request: Request) -> Response:
        """Add the standards of a sheet: all of them, or none."""
        found, notes = read_sheet(read_standards, validated(SheetSerializer, request))
        added = services.add_standards(user=caller(request), standards=found)
        return Response(shapes.StandardsAddedSerializer({"added": added, "notes": notes}).data, 201)


class _AnalytesSerializer(ChangeSerializer):
    names = serializers.ListField(child=serializers.CharField(max_length=200), max_length=500)


class MethodViewSet(viewsets.ReadOnlyModelViewSet):
    allowed = {
        **dict.fromkeys(("list", "retrieve", "export"), EVERYONE),
        **dict.fromkeys(
            ("update", "add_analytes", "destroy", "copy", "import_file", "release", "retire", "restore"), _ADMIN
        ),
        "confirm": (Role.QA, Role.ADMIN),
    }
    filterset_class = filters.MethodFilter
    queryset = MethodVersion.objects.none()

    def get_queryset(self) -> QuerySet[MethodVersion]:
        return method_versions()

    def get_serializer_class(self) -> type[shapes.MethodVersionSerializer]:
        return shapes.MethodVersionSerializer if self.action == "list" else shapes.MethodDetailSerializer

    def _answer(self, row: MethodVersion, status: int = 200) -> Response:
        return Response(self.get_serializer(row).data, status)

    @extend_schema(request=shapes.MethodEditSerializer)
    def update(self, request: Request, pk: str) -> Response:
        """Replace a draft's definition. What still keeps it from use is listed in `problems`."""
        draft, given = self.get_object(), validated(shapes.MethodEditSerializer, request)
        method = as_struct(given.pop("definition"), Method)
        return self._answer(versions.edit_method(user=caller(request), draft=draft, method=method, **given))

    @extend_schema(request=_AnalytesSerializer)
    @action(detail=True, methods=["post"], url_path="add-analytes")
    def add_analytes(self, request: Request, pk: str) -> Response:
        """Add analytes to a draft by name or CAS number. Those in the catalogue bring their ions."""
        draft, given = self.get_object(), validated(_AnalytesSerializer, request)
        method = with_analytes(draft.method, given.pop("names"))
        return self._answer(versions.edit_method(user=caller(request), draft=draft, method=method, **given))

    def destroy(self, request: Request, pk: str) -> Response:
        """Discard a draft."""
        versions.discard_draft(user=caller(request), draft=self.get_object())
        return Response(status=204)

    @extend_schema(request=shapes.MethodCopySerializer, responses={201: shapes.MethodDetailSerializer})
    @action(detail=True, methods=["post"])
    def copy(self, request: Request, pk: str) -> Response:
        source, given = self.get_object(), validated(shapes.MethodCopySerializer, request)
        return self._answer(versions.copy_method(user=caller(request), source=source, **given), 201)

    @extend_schema(request=shapes.UploadedFileSerializer, responses={201: shapes.MethodDetailSerializer})
    @action(detail=False, methods=["post"], url_path="import", parser_classes=[MultiPartParser])
    def import_file(self, request: Request) -> Response:
        file = uploaded(validated(shapes.UploadedFileSerializer, request)["file"], versions.FILE_BYTES)
        return self._answer(versions.import_method(user=caller(request), file=file), 201)

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def export(self, request: Request, pk: str) -> HttpResponseBase:
        return method_file(self.get_object())

    @extend_schema(request=ChangeSerializer)
    @action(detail=True, methods=["post"])
    def release(self, request: Request, pk: str) -> Response:
        """Freeze a draft and put it into use."""
        draft, given = self.get_object(), validated(ChangeSerializer, request)
        return self._answer(versions.put_into_use(user=caller(request), draft=draft, **given))

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def retire(self, request: Request, pk: str) -> Response:
        return self._set_retired(request, retired=True)

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def restore(self, request: Request, pk: str) -> Response:
        return self._set_retired(request, retired=False)

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def confirm(self, request: Request, pk: str) -> Response:
        """A method that was made from an upload's files must be confirmed before anything by it is submitted."""
        row, given = self.get_object(), validated(ReasonSerializer, request)
        return self._answer(versions.confirm_method(user=caller(request), method_version=row, **given))

    def _set_retired(self, request: Request, *, retired: bool) -> Response:
        row, given = self.get_object(), validated(ReasonSerializer, request)
        return self._answer(versions.set_retired(user=caller(request), method_version=row, retired=retired, **given))


def register(router: BaseRouter) -> None:
    router.register("laboratory", LaboratoryViewSet, "laboratory")
    router.register("instruments", InstrumentViewSet, "instrument")
    router.register("standards", StandardViewSet, "standard")
    router.register("methods", MethodViewSet, "method")
