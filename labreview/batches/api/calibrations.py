"""Calibrations, and the choice of their curves."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labreview.batches import curves, proposals, selectors
from labreview.batches.api import responses, serializers
from labreview.batches.api.responses import respond
from labreview.batches.api.subjects import CONTROL_REVIEW, SignableViewSet
from labreview.batches.content import content_of
from labreview.batches.masking import Seen
from labreview.batches.models import Calibration
from labreview.core.api import caller, validated, validated_query
from labreview.core.roles import BENCH
from labreview.core.schemas import serializer_of
from labreview.engine.records import CurveChoice


@extend_schema(tags=["batches"])
class CalibrationViewSet(SignableViewSet):
    """Each initial calibration, whether or not an SDG rests on it."""

    allowed = {**SignableViewSet.allowed, **dict.fromkeys(("curves", "choose", "preview", "proposals"), BENCH)}
    serializer_class = serializers.InitialCalibrationSerializer
    queryset = Calibration.objects.none()

    def get_queryset(self) -> QuerySet[Calibration]:
        return selectors.calibrations_of(caller(self.request)).filter(current=True)

    @extend_schema(responses=serializer_of(responses.Curves))
    @action(detail=True)
    def curves(self, request: Request, pk: str) -> Response:
        """Every curve, the checks of the tune, standards and second source, and the choices in force."""
        calibration, user = self.get_object(), caller(request)
        content, before = content_of(calibration), curves.previous(calibration)
        return respond(
            responses.Curves(
                calibrations=content.curves,
                checks=Seen(user, content.part).shown(content.checks),
                choices=content.choices_to_show,
                previous=before.pk if before else None,
                batches=list(selectors.served_by(user, calibration).values_list("pk", flat=True)),
            )
        )

    @extend_schema(request=serializers.CurveChoosingSerializer, responses=CONTROL_REVIEW)
    @curves.mapping.post
    def choose(self, request: Request, pk: str) -> Response:
        """Saves any number of choices with one reason. An analyte that is not named keeps its curve."""
        calibration = self.get_object()
        given = validated(serializers.CurveChoosingSerializer, request)
        given["choices"] = _choices(given)
        curves.choose(user=caller(request), calibration=calibration, **given)
        return self.now()

    @extend_schema(request=serializers.ChosenCurvesSerializer, responses=serializer_of(responses.CurvePreview))
    @action(detail=True, methods=["post"])
    def preview(self, request: Request, pk: str) -> Response:
        """What the choices would do. Nothing is stored."""
        content, user = content_of(self.get_object()), caller(request)
        changes, after = curves.preview(content, _choices(validated(serializers.ChosenCurvesSerializer, request)))
        effects = proposals.effects_of(user, content, changes, after)
        return respond(
            responses.CurvePreview(
                before=[span.curve for change in changes for span in change.before.spans],
                after=[span.curve for change in changes for span in change.after.spans],
                checks=Seen(user, after).shown([check for change in changes for check in change.after.checks]),
                results=[responses.ChangedResult(before=was, after=would) for was, would in effects.results],
            )
        )

    @extend_schema(parameters=[serializers.ProposalQuery], responses=serializer_of(proposals.Proposals))
    @action(detail=True)
    def proposals(self, request: Request, pk: str) -> Response:
        """Choices to consider: those that pass, the last calibration's, or those behind the data system's amounts."""
        content = content_of(self.get_object())
        source = proposals.SOURCES[validated_query(serializers.ProposalQuery, request)["by"]]
        return respond(source(caller(request), content))


def _choices(given: dict[str, Any]) -> list[CurveChoice]:
    return [CurveChoice(**choice) for choice in given["choices"]]
