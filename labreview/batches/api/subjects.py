"""Answering, deciding and signing, for batches and for calibrations alike."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from msgspec.structs import replace
from rest_framework import viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labreview.batches import selectors, services, signoff, staleness
from labreview.batches.api import responses, serializers
from labreview.batches.content import content_of, holder_of
from labreview.batches.filters import SignableFilters
from labreview.batches.masking import Seen
from labreview.batches.models import Batch
from labreview.batches.steps import signatures_in_force
from labreview.batches.verdict import verdict_on
from labreview.batches.views.shared import decisions_shown
from labreview.core.api import Allowed, caller, validated
from labreview.core.roles import BENCH, Role
from labreview.core.schemas import serializer_of
from labreview.engine import edits

CONTROL_REVIEW = serializer_of(responses.ControlReview)


class SignableViewSet(viewsets.ReadOnlyModelViewSet[Any]):
    allowed: Allowed = {
        **dict.fromkeys(("list", "retrieve", "review", "decisions", "withdraw_decision"), BENCH),
        **dict.fromkeys(("answers", "sign"), (Role.ANALYST,)),
        **dict.fromkeys(("approve", "send_back"), (Role.QA,)),
    }
    filterset_class = SignableFilters

    def now(self) -> Response:
        content = content_of(self.get_object())
        subject, seen = content.subject, Seen(caller(self.request), content.part)
        signatures = (step.signature for step in signatures_in_force(subject) if step.signature)
        return responses.respond(
            responses.ControlReview(
                status=subject.status,
                stale=staleness.is_stale(holder_of(subject)),
                content_hash=content.hash,
                verdict=verdict_on(content, seen),
                exceptions=[
                    responses.ControlException(
                        check=shown,
                        needs_answer=edits.needs_answer(check) and answer is None,
                        answer=answer.text if answer else None,
                        answered_by=answer.printed_name if answer else None,
                    )
                    for check in content.exceptions.values()
                    if (shown := seen.check(check))
                    for answer in [content.answers.get(check.id)]
                ],
                decisions=[replace(each["made"], reason=each["reason"]) for each in decisions_shown(content, seen)],
                signatures=[
                    responses.Signed(
                        printed_name=s.printed_name, meaning=s.meaning, signed_at=s.signed_at, comment=s.comment
                    )
                    for s in signatures
                ],
            )
        )

    def _do(self, service: Any, body: Any) -> Response:
        subject = self.get_object()
        service(user=caller(self.request), subject=subject, **validated(body, self.request))
        return self.now()

    @extend_schema(responses=CONTROL_REVIEW)
    @action(detail=True)
    def review(self, request: Request, pk: str) -> Response:
        """Its verdict, exceptions, answers, decisions and signatures."""
        return self.now()

    @extend_schema(request=serializers.ControlAnswerSerializer, responses=CONTROL_REVIEW)
    @action(detail=True, methods=["post"])
    def answers(self, request: Request, pk: str) -> Response:
        """Answers checks once, for every SDG that rests on them."""
        return self._do(services.answer, serializers.ControlAnswerSerializer)

    @extend_schema(request=serializers.ControlDecidingSerializer, responses=CONTROL_REVIEW)
    @action(detail=True, methods=["post"])
    def decisions(self, request: Request, pk: str) -> Response:
        """Rejects standards, controls or their peaks."""
        return self._do(services.decide, serializers.ControlDecidingSerializer)

    @extend_schema(request=serializers.ControlWithdrawalSerializer, responses=CONTROL_REVIEW)
    @action(detail=True, methods=["post"], url_path="withdraw-decision")
    def withdraw_decision(self, request: Request, pk: str) -> Response:
        return self._do(services.withdraw_decision, serializers.ControlWithdrawalSerializer)

    @extend_schema(request=serializers.ControlSigningSerializer, responses=CONTROL_REVIEW)
    @action(detail=True, methods=["post"])
    def sign(self, request: Request, pk: str) -> Response:
        return self._do(signoff.submit, serializers.ControlSigningSerializer)

    @extend_schema(request=serializers.ControlSigningSerializer, responses=CONTROL_REVIEW)
    @action(detail=True, methods=["post"])
    def approve(self, request: Request, pk: str) -> Response:
        """Signing the content's hash accepts the hand edits among its exceptions."""
        return self._do(signoff.approve, serializers.ControlSigningSerializer)

    @extend_schema(request=serializers.ControlReturnSerializer, responses=CONTROL_REVIEW)
    @action(detail=True, methods=["post"], url_path="return")
    def send_back(self, request: Request, pk: str) -> Response:
        return self._do(signoff.send_back, serializers.ControlReturnSerializer)


@extend_schema(tags=["batches"])
class BatchViewSet(SignableViewSet):
    """Each run's tunes, check standards, blanks and spikes."""

    serializer_class = serializers.BatchSerializer
    queryset = Batch.objects.none()

    def get_queryset(self) -> QuerySet[Batch]:
        return selectors.batches_of(caller(self.request))
