"""The API for studies, validations, control charts and what is due."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import msgspec
from django.db.models import Model, Prefetch, QuerySet
from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.parsers import FormParser, JSONParser, MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import BaseRouter

from labreview.accounts.models import User
from labreview.core.api import caller, validated, validated_query
from labreview.core.errors import RefusedError
from labreview.core.roles import BENCH, Role
from labreview.core.serializers import ReasonSerializer
from labreview.engine.studies.injections import INJECTION_TYPES
from labreview.engine.studies.kinds import KINDS
from labreview.engine.studies.options import OPTIONS
from labreview.laboratory.models import Instrument
from labreview.laboratory.selectors import current_method
from labreview.runs.models import Injection
from labreview.studies import reports, selectors, services, signoff
from labreview.studies import serializers as shapes
from labreview.studies.charting import freeze_baseline, skipped_charts
from labreview.studies.due import duties_of
from labreview.studies.filters import ChartFilter, StudyFilter
from labreview.studies.forms import table_given
from labreview.studies.models import Chart, Study, Validation
from labreview.studies.recovery_api import RecoveryLimitsViewSet
from labreview.studies.views.studies import original_of

_Row = TypeVar("_Row", bound=Model)
_PDF = {(200, "application/pdf"): OpenApiTypes.BINARY}
_OBJECTS = {200: {"type": "array", "items": {"type": "object"}}}
_STUDY = shapes.StudyDetailSerializer


def _all_of(rows: QuerySet[_Row], ids: Sequence[int], noun: str) -> list[_Row]:
    found = rows.in_bulk(ids)
    if missing := [str(pk) for pk in ids if pk not in found]:
        raise RefusedError(f"There is no {noun} {', '.join(missing)} that you may see.")
    return list(found.values())


def _named(rows: QuerySet[_Row], name: str | None, field: str, noun: str) -> _Row | None:
    found = rows.filter(**{f"{field}__iexact": name}).first() if name else None
    if name and found is None:
        raise RefusedError(f"There is no {noun} named {name}.")
    return found


class StudyViewSet(viewsets.ReadOnlyModelViewSet[Study]):
    allowed = {
        **dict.fromkeys(("list", "retrieve", "create", "partial_update", "discard", "kinds", "due"), BENCH),
        **dict.fromkeys(("rows", "working", "report", "original"), BENCH),
        **dict.fromkeys(("submit", "withdraw"), (Role.ANALYST,)),
        **dict.fromkeys(("approve", "send_back", "retire"), (Role.QA,)),
    }
    filterset_class = StudyFilter
    parser_classes = (JSONParser, MultiPartParser, FormParser)
    queryset = Study.objects.none()

    def get_queryset(self) -> QuerySet[Study]:
        studies = Study.objects.for_user(caller(self.request))
        return studies.light() if self.action == "list" else studies.select_related("method", "instrument", "analyst")

    def get_serializer_class(self) -> type[shapes.StudySerializer]:
        return shapes.StudySerializer if self.action == "list" else _STUDY

    def _do(self, act: Callable[..., Study], body: type[serializers.Serializer[Any]]) -> Response:
        study = self.get_object()
        return Response(_STUDY(act(user=caller(self.request), study=study, **validated(body, self.request))).data)

    @extend_schema(request=shapes.NewStudySerializer, responses={201: _STUDY})
    def create(self, request: Request) -> Response:
        """Compute a study from a table (`file` or `text`), from injections, or from both."""
        user, given = caller(request), validated(shapes.NewStudySerializer, request)
        study = services.create_study(
            user=user,
            method=current_method(given["method"]),
            instrument=_named(Instrument.objects.all(), given.get("instrument"), "name", "instrument"),
            analyst=_named(User.objects.all(), given.get("analyst"), "username", "analyst"),
            table=table_given(given),
            injections=_all_of(Injection.objects.for_user(user), given.get("injections", []), "injection"),
            studies=_all_of(Study.objects.for_user(user), given.get("studies", []), "study"),
            **{
                name: given[name]
                for name in ("kind", "title", "matrix", "effective", "notes", "options")
                if name in given
            },
        )
        return Response(_STUDY(study).data, 201)

    @extend_schema(request=shapes.StudyChangeSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        """Change a draft's details or options, or exclude rows, with a reason."""
        return self._do(services.revise_study, shapes.StudyChangeSerializer)

    @extend_schema(request=shapes.StudySigningSerializer)
    @action(detail=True, methods=["post"])
    def submit(self, request: Request, pk: str) -> Response:
        return self._do(signoff.submit, shapes.StudySigningSerializer)

    @extend_schema(request=shapes.StudySigningSerializer)
    @action(detail=True, methods=["post"])
    def approve(self, request: Request, pk: str) -> Response:
        return self._do(signoff.approve, shapes.StudySigningSerializer)

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        return self._do(signoff.withdraw, ReasonSerializer)

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"], url_path="return", url_name="return")
    def send_back(self, request: Request, pk: str) -> Response:
        return self._do(signoff.send_back, ReasonSerializer)

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def discard(self, request: Request, pk: str) -> Response:
        return self._do(signoff.discard, ReasonSerializer)

    @extend_schema(request=shapes.StudyRetirementSerializer)
    @action(detail=True, methods=["post"])
    def retire(self, request: Request, pk: str) -> Response:
        """Take an approved study that was wrong out of effect."""
        return self._do(signoff.retire, shapes.StudyRetirementSerializer)

    @extend_schema(responses=_OBJECTS)
    @action(detail=True, pagination_class=None, filterset_class=None)
    def rows(self, request: Request, pk: str) -> Response:
        """The data as they were read. A row without `result` is a non-detect."""
        return Response(msgspec.to_builtins(self.get_object().inputs.rows))

    @extend_schema(responses=_OBJECTS)
    @action(detail=True, pagination_class=None, filterset_class=None)
    def working(self, request: Request, pk: str) -> Response:
        """Each section's figures, verdicts, steps, tables and plots."""
        return Response(msgspec.to_builtins(self.get_object().outcome.sections))

    @extend_schema(responses=_PDF)
    @action(detail=True)
    def report(self, request: Request, pk: str) -> HttpResponseBase:
        return reports.study_pdf(self.get_object())

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(detail=True)
    def original(self, request: Request, pk: str) -> HttpResponseBase:
        """The table, byte for byte."""
        return original_of(self.get_object())

    @extend_schema(responses=_OBJECTS)
    @action(detail=False, pagination_class=None, filterset_class=None)
    def kinds(self, request: Request) -> Response:
        """Each kind of study, with its columns, its options and the injections that it can use."""
        return Response(
            [
                {
                    **{
                        name: getattr(kind, name)
                        for name in ("key", "title", "purpose", "reference", "columns", "required")
                    },
                    "options": {name: vars(OPTIONS[name]) for name in kind.options},
                    "injection_types": INJECTION_TYPES.get(kind.key, ()),
                }
                for kind in KINDS.values()
            ]
        )

    @extend_schema(responses=shapes.DutySerializer(many=True))
    @action(detail=False, pagination_class=None, filterset_class=None)
    def due(self, request: Request) -> Response:
        """What is due or overdue, the most pressing first."""
        return Response(shapes.DutySerializer(duties_of(caller(request)), many=True).data)


class ValidationViewSet(viewsets.ReadOnlyModelViewSet[Validation]):
    allowed = dict.fromkeys(("list", "retrieve", "create", "partial_update", "report"), BENCH)
    queryset = Validation.objects.none()

    def get_queryset(self) -> QuerySet[Validation]:
        validations = Validation.objects.for_user(caller(self.request)).select_related("method")
        return validations.prefetch_related(Prefetch("studies", Study.objects.only("pk")))

    def get_serializer_class(self) -> type[shapes.ValidationSerializer]:
        return shapes.ValidationSerializer if self.action == "list" else shapes.ValidationDetailSerializer

    def _given(self, body: type[serializers.Serializer[Any]]) -> dict[str, Any]:
        user, given = caller(self.request), validated(body, self.request)
        if "studies" in given:
            given["studies"] = _all_of(Study.objects.for_user(user).light(), given["studies"], "study")
        return given | {"user": user}

    @extend_schema(request=shapes.NewValidationSerializer, responses={201: shapes.ValidationDetailSerializer})
    def create(self, request: Request) -> Response:
        given = self._given(shapes.NewValidationSerializer)
        validation = services.create_validation(method=current_method(given.pop("method")), **given)
        return Response(self.get_serializer(validation).data, 201)

    @extend_schema(request=shapes.ValidationChangeSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        validation, given = self.get_object(), self._given(shapes.ValidationChangeSerializer)
        return Response(self.get_serializer(services.revise_validation(validation=validation, **given)).data)

    @extend_schema(responses=_PDF)
    @action(detail=True)
    def report(self, request: Request, pk: str) -> HttpResponseBase:
        return reports.validation_pdf(self.get_object())


class ChartViewSet(viewsets.ReadOnlyModelViewSet[Chart]):
    allowed = {**dict.fromkeys(("list", "retrieve", "points", "baselines"), BENCH), "freeze": (Role.QA,)}
    serializer_class = shapes.ChartSerializer
    filterset_class = ChartFilter
    queryset = Chart.objects.none()

    def get_queryset(self) -> QuerySet[Chart]:
        return selectors.charts_of(caller(self.request))

    @extend_schema(parameters=[shapes.ChartPeriodSerializer], responses=shapes.ChartPointsSerializer)
    @action(detail=True)
    def points(self, request: Request, pk: str) -> Response:
        """The latest 250 up to a time, oldest first."""
        chart, period = self.get_object(), validated_query(shapes.ChartPeriodSerializer, request)
        points, earlier = selectors.points_of(caller(request), chart, period.get("until"))
        return Response(shapes.ChartPointsSerializer({"points": points, "earlier": earlier}).data)

    @extend_schema(responses=shapes.ChartBaselineSerializer(many=True))
    @action(detail=True, pagination_class=None, filterset_class=None)
    def baselines(self, request: Request, pk: str) -> Response:
        baselines = self.get_object().baselines.select_related("frozen_by")
        return Response(shapes.ChartBaselineSerializer(baselines, many=True).data)

    @extend_schema(
        request=shapes.NewChartBaselineSerializer, responses={201: shapes.FrozenBaselineSerializer(many=True)}
    )
    @baselines.mapping.post
    def freeze(self, request: Request, pk: str) -> Response:
        """Freeze new limits from a period's points, for the points still to come."""
        chart, given = self.get_object(), validated(shapes.NewChartBaselineSerializer, request)
        frozen = freeze_baseline(user=caller(request), chart=chart, **given)
        skipped = skipped_charts(chart, frozen) if given.get("whole_method") else []
        for each in frozen:
            vars(each)["skipped"] = [other.pk for other in skipped] if each.chart_id == chart.pk else []
        return Response(shapes.FrozenBaselineSerializer(frozen, many=True).data, 201)


def register(router: BaseRouter) -> None:
    router.register("studies", StudyViewSet, "study")
    router.register("validations", ValidationViewSet, "validation")
    router.register("charts", ChartViewSet, "chart")
    router.register("recovery-limits", RecoveryLimitsViewSet, "recovery-limits")
