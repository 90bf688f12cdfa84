"""The API for projects, plans, SDGs and samples."""

from functools import cached_property
from typing import Any

import msgspec
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import BaseRouter

from labreview.core.api import caller, validated
from labreview.core.errors import RefusedError
from labreview.core.roles import BENCH, EVERYONE, Role
from labreview.core.serializers import ReasonSerializer, as_struct, changed
from labreview.engine import records
from labreview.laboratory.selectors import method_or_404, released_methods
from labreview.laboratory.services import STAFF
from labreview.laboratory.sheets import read_sheet
from labreview.methods.plan import Plan
from labreview.projects import coolers, filters, services
from labreview.projects import serializers as shapes
from labreview.projects.approved import SamplesAsApproved
from labreview.projects.models import Project, Sample, Sdg
from labreview.projects.plans import PLANNERS, plan_of, set_plan
from labreview.projects.selectors import own_project, sdgs_with_counts
from labreview.readers.tables.laboratory import read_samples

_FOLLOWERS = (*BENCH, Role.MANAGER)
_KEY = OpenApiParameter("key", str, "path", description="The method's key.")


def _samples_given(given: dict[str, Any]) -> tuple[list[records.Sample], list[str]]:
    if not given.get("samples"):
        return read_sheet(read_samples, given)
    if given.get("file") or given.get("text"):
        raise RefusedError("Give only one of samples, file and text.")
    return as_struct(given["samples"], list[records.Sample]), []


class ProjectViewSet(viewsets.ReadOnlyModelViewSet):
    allowed = {
        **dict.fromkeys(("list", "retrieve", "plans", "plan"), EVERYONE),
        **dict.fromkeys(("partial_update", "change_plan"), PLANNERS),
        **dict.fromkeys(("proposals", "log_cooler"), BENCH),
        "create": STAFF,
    }
    serializer_class = shapes.ProjectSerializer
    filterset_class = filters.ProjectFilter
    queryset = Project.objects.none()

    def get_queryset(self) -> QuerySet[Project]:
        return Project.objects.for_user(caller(self.request)).prefetch_related("members")

    def create(self, request: Request) -> Response:
        project = services.create_project(user=caller(request), **validated(shapes.ProjectSerializer, request))
        return Response(self.get_serializer(project).data, 201)

    @extend_schema(request=shapes.ProjectChangeSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        project, given = self.get_object(), changed(shapes.ProjectChangeSerializer, request)
        return Response(
            self.get_serializer(services.update_project(user=caller(request), project=project, **given)).data
        )

    @extend_schema(operation_id="projects_plans_list", responses=shapes.PlanSerializer(many=True), filters=False)
    @action(detail=True, pagination_class=None)
    def plans(self, request: Request, pk: str) -> Response:
        """One for each method; it is empty where the project follows the method."""
        project = self.get_object()
        return Response(
            shapes.PlanSerializer([plan_of(project, row.key) for row in released_methods()], many=True).data
        )

    @extend_schema(parameters=[_KEY], responses=shapes.PlanSerializer)
    @action(detail=True, url_path=r"plans/(?P<key>[-\w.]+)")
    def plan(self, request: Request, pk: str, key: str) -> Response:
        return Response(shapes.PlanSerializer(plan_of(self.get_object(), method_or_404(key).key)).data)

    @extend_schema(parameters=[_KEY], request=shapes.PlanChangeSerializer, responses=shapes.PlanSerializer)
    @plan.mapping.put
    def change_plan(self, request: Request, pk: str, key: str) -> Response:
        project, method, given = self.get_object(), method_or_404(key), validated(shapes.PlanChangeSerializer, request)
        plan = as_struct(given.pop("plan"), Plan)
        row = set_plan(user=caller(request), project=project, method=method, plan=plan, **given)
        return Response(shapes.PlanSerializer(row).data)

    @extend_schema(request=shapes.CoolerSerializer, responses=shapes.PlacementsSerializer)
    @action(detail=True, methods=["post"])
    def proposals(self, request: Request, pk: str) -> Response:
        """Propose SDGs for a cooler's samples. Nothing is saved: post the answer, changed or not, to `coolers`."""
        project, given = own_project(caller(request), int(pk)), validated(shapes.CoolerSerializer, request)
        found, notes = _samples_given(given)
        samples = coolers.with_receipt(found, given.get("received"), given.get("receipt_temp_c"))
        proposals = coolers.propose_sdgs(
            user=caller(request), project=project, samples=samples, top_up=not given["separate"]
        )
        sdgs = [
            {"name": one.name, "exists": one.exists, "samples": one.added, "warnings": one.warnings}
            for one in proposals
        ]
        return Response(shapes.PlacementsSerializer({"sdgs": sdgs, "notes": notes}).data)

    @extend_schema(request=shapes.PlacementsSerializer, responses={201: shapes.SdgSerializer(many=True)}, filters=False)
    @action(detail=True, methods=["post"], url_path="coolers", pagination_class=None)
    def log_cooler(self, request: Request, pk: str) -> Response:
        """Log samples into new and open SDGs: all of them, or none."""
        user = caller(request)
        project, given = own_project(user, int(pk)), validated(shapes.PlacementsSerializer, request)
        placements = [
            coolers.Placement(one["name"], one["exists"], as_struct(one["samples"], list[records.Sample]))
            for one in given["sdgs"]
        ]
        logged = coolers.log_cooler(user=user, project=project, placements=placements)
        rows = sdgs_with_counts(user).filter(pk__in=[sdg.pk for sdg in logged]).order_by("pk")
        return Response(shapes.SdgSerializer(rows, many=True, context={"request": request}).data, 201)


class SdgViewSet(viewsets.ReadOnlyModelViewSet):
    allowed = {
        **dict.fromkeys(("list", "retrieve"), _FOLLOWERS),
        **dict.fromkeys(("create", "partial_update", "destroy", "samples"), BENCH),
    }
    serializer_class = shapes.SdgSerializer
    filterset_class = filters.SdgFilter
    queryset = Sdg.objects.none()

    def get_queryset(self) -> QuerySet[Sdg]:
        return sdgs_with_counts(caller(self.request))

    def _answer(self, sdg: Sdg, status: int = 200) -> Response:
        return Response(self.get_serializer(self.get_queryset().get(pk=sdg.pk)).data, status)

    @extend_schema(request=shapes.NewSdgSerializer)
    def create(self, request: Request) -> Response:
        given = validated(shapes.NewSdgSerializer, request)
        project = own_project(caller(request), given.pop("project"))
        return self._answer(services.create_sdg(user=caller(request), project=project, **given), 201)

    @extend_schema(request=shapes.SdgChangeSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        sdg = self.get_object()
        given = {"name": sdg.name, "due": sdg.due if sdg.due_agreed else None} | changed(
            shapes.SdgChangeSerializer, request
        )
        return self._answer(services.update_sdg(user=caller(request), sdg=sdg, **given))

    def destroy(self, request: Request, pk: str) -> Response:
        """Remove an SDG that has never held a sample."""
        services.remove_sdg(user=caller(request), sdg=self.get_object())
        return Response(status=204)

    @extend_schema(request=shapes.SamplesGivenSerializer, responses={201: shapes.SamplesLoggedSerializer})
    @action(detail=True, methods=["post"])
    def samples(self, request: Request, pk: str) -> Response:
        """Log samples, given as objects, as a sheet or as text: all of them, or none."""
        sdg = self.get_object()
        found, notes = _samples_given(validated(shapes.SamplesGivenSerializer, request))
        added = services.log_samples(user=caller(request), sdg=sdg, samples=found)
        return Response(shapes.SamplesLoggedSerializer({"added": added, "notes": notes}).data, 201)


class SampleViewSet(viewsets.ReadOnlyModelViewSet):
    allowed = {
        **dict.fromkeys(("list", "retrieve"), _FOLLOWERS),
        **dict.fromkeys(("partial_update", "move", "remove"), BENCH),
    }
    serializer_class = shapes.SampleSerializer
    filterset_class = filters.SampleFilter
    queryset = Sample.objects.none()

    def get_queryset(self) -> QuerySet[Sample]:
        return self.samples.rows

    @cached_property
    def samples(self) -> SamplesAsApproved:
        return SamplesAsApproved(caller(self.request))

    def get_object(self) -> Sample:
        return self.samples.shown(super().get_object())

    def paginate_queryset(self, queryset: Any) -> list[Any]:
        return [self.samples.shown(sample) for sample in super().paginate_queryset(queryset) or ()]

    @extend_schema(request=shapes.SampleChangeSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        """Correct a sample."""
        sample, given = self.get_object(), changed(shapes.SampleChangeSerializer, request)
        corrected = as_struct(msgspec.structs.asdict(sample.record) | given, records.Sample)
        sample = services.correct_sample(
            user=caller(request), sample=sample, version=given["version"], corrected=corrected, reason=given["reason"]
        )
        return Response(self.get_serializer(sample).data)

    @extend_schema(request=shapes.SampleMoveSerializer, responses=shapes.SampleSerializer(many=True), filters=False)
    @action(detail=True, methods=["post"], pagination_class=None)
    def move(self, request: Request, pk: str) -> Response:
        """A field duplicate and its parent move together; the answer lists all that moved."""
        sample, given = self.get_object(), validated(shapes.SampleMoveSerializer, request)
        to = get_object_or_404(Sdg.objects.for_user(caller(request)), pk=given["to"])
        moved = services.move_sample(user=caller(request), sample=sample, to=to, reason=given["reason"])
        return Response(self.get_serializer(moved, many=True).data)

    @extend_schema(request=ReasonSerializer, responses={204: None})
    @action(detail=True, methods=["post"])
    def remove(self, request: Request, pk: str) -> Response:
        """Remove a sample that was logged by mistake and never injected."""
        services.remove_sample(user=caller(request), sample=self.get_object(), **validated(ReasonSerializer, request))
        return Response(status=204)


def register(router: BaseRouter) -> None:
    router.register("projects", ProjectViewSet, "project")
    router.register("sdgs", SdgViewSet, "sdg")
    router.register("samples", SampleViewSet, "sample")
