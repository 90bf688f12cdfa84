"""The laboratory's own recovery limits, through the API."""

from typing import Any

import msgspec
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labreview.core.api import caller, validated, validated_query
from labreview.core.roles import BENCH, Role
from labreview.core.schemas import serializer_of
from labreview.core.serializers import ReasonSerializer
from labreview.laboratory.models import Instrument
from labreview.studies import recovery
from labreview.studies.models import RecoveryLimits, RecoveryRange


class RecoveryLimitsSerializer(serializers.ModelSerializer[RecoveryLimits]):
    instrument = serializers.CharField()
    method = serializers.CharField(source="method_key")
    approved_by = serializers.CharField()
    ranges = serializer_of(RecoveryRange)(many=True, source="records")

    class Meta:
        model = RecoveryLimits
        exclude = ("method_key",)


class RecoveryQuery(serializers.Serializer[Any]):
    instrument = serializers.SlugRelatedField(slug_field="name", queryset=Instrument.objects.all())
    method = serializers.CharField(source="method_key", max_length=60)
    points = serializers.IntegerField(
        min_value=recovery.FEWEST_POINTS, max_value=recovery.MOST_POINTS, default=recovery.USUAL_POINTS
    )


class RecoveryRetirementSerializer(ReasonSerializer):
    password = serializers.CharField(max_length=1000, trim_whitespace=False, write_only=True)


class RecoveryApprovalSerializer(RecoveryQuery, RecoveryRetirementSerializer):
    effective = serializers.DateField()
    content_hash = serializers.CharField(max_length=64, help_text="The proposal's.")


@extend_schema(tags=["charts"])
class RecoveryLimitsViewSet(viewsets.ReadOnlyModelViewSet[RecoveryLimits]):
    allowed = {
        **dict.fromkeys(("list", "retrieve"), BENCH),
        **dict.fromkeys(("proposal", "create", "retire"), (Role.QA,)),
    }
    serializer_class = RecoveryLimitsSerializer
    queryset = RecoveryLimits.objects.select_related("instrument", "approved_by")

    @extend_schema(parameters=[RecoveryQuery], responses=serializer_of(recovery.Proposal))
    @action(detail=False)
    def proposal(self, request: Request) -> Response:
        """Mean ± 3 s of each recovery chart's latest points. Nothing is saved."""
        return Response(msgspec.to_builtins(recovery.propose(**validated_query(RecoveryQuery, request))))

    @extend_schema(request=RecoveryApprovalSerializer, responses={201: RecoveryLimitsSerializer})
    def create(self, request: Request) -> Response:
        """Sign and approve a proposal."""
        made = recovery.approve(user=caller(request), **validated(RecoveryApprovalSerializer, request))
        return Response(self.get_serializer(made).data, 201)

    @extend_schema(request=RecoveryRetirementSerializer)
    @action(detail=True, methods=["post"])
    def retire(self, request: Request, pk: str) -> Response:
        limits, given = self.get_object(), validated(RecoveryRetirementSerializer, request)
        return Response(self.get_serializer(recovery.retire(user=caller(request), limits=limits, **given)).data)
