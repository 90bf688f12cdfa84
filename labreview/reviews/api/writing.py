"""Answering, deciding on and signing one SDG."""

from collections.abc import Callable
from typing import Any

from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import viewsets
from rest_framework.decorators import action
from rest_framework.generics import get_object_or_404
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import Serializer

from labreview.batches.models import Decision
from labreview.core import files
from labreview.core.api import caller, validated
from labreview.core.roles import BENCH, Role
from labreview.core.schemas import serializer_of
from labreview.core.serializers import ReasonSerializer
from labreview.documents.dossier import Paragraph
from labreview.engine.workbench import changed_results
from labreview.reviews.api import serializers
from labreview.reviews.api.reading import SdgViewSet, respond
from labreview.reviews.api.responses import ContentHash, ResultChange
from labreview.reviews.dossiers import narrative_of
from labreview.reviews.models import Attachment, Comment
from labreview.reviews.services import amendments, decisions, remarks, signoff, writings

_ANALYST, _QA = (Role.ANALYST,), (Role.QA,)
_NEW_HASH = serializer_of(ContentHash)


@extend_schema(tags=["review"])
class RemarkViewSet(SdgViewSet):
    allowed = {"answers": _ANALYST, "acceptances": _QA, "comments": BENCH, "add_comment": BENCH}

    @extend_schema(request=serializers.AnswerSerializer, responses=_NEW_HASH)
    @action(detail=True, methods=["post"])
    def answers(self, request: Request, pk: str) -> Response:
        remarks.answer(user=caller(request), sdg=self.sdg(), **validated(serializers.AnswerSerializer, request))
        return respond(ContentHash(content_hash=self.content().hash))

    @extend_schema(request=serializers.AcceptanceSerializer, responses={204: None})
    @action(detail=True, methods=["post"])
    def acceptances(self, request: Request, pk: str) -> Response:
        remarks.accept(user=caller(request), sdg=self.sdg(), **validated(serializers.AcceptanceSerializer, request))
        return Response(status=204)

    @extend_schema(responses=serializers.CommentSerializer(many=True))
    @action(detail=True)
    def comments(self, request: Request, pk: str) -> Response:
        rows = Comment.objects.filter(sdg=self.sdg()).select_related("by")
        return Response(serializers.CommentSerializer(rows, many=True).data)

    @extend_schema(request=serializers.CommentSerializer, responses={201: serializers.CommentSerializer})
    @comments.mapping.post
    def add_comment(self, request: Request, pk: str) -> Response:
        made = remarks.comment(
            user=caller(request), sdg=self.sdg(), **validated(serializers.CommentSerializer, request)
        )
        return Response(serializers.CommentSerializer(made).data, status=201)


@extend_schema(tags=["review"])
class DecisionViewSet(SdgViewSet):
    allowed = dict.fromkeys(("decisions", "decide", "preview", "withdraw"), BENCH)

    @extend_schema(responses=serializers.DecisionSerializer(many=True))
    @action(detail=True)
    def decisions(self, request: Request, pk: str) -> Response:
        """Those that the current review used. Its `decisions` say whether each still has its ground."""
        used = {each.id: each for part in self.content().parts for each in part.inputs.decisions}
        rows = list(Decision.objects.filter(pk__in=used).select_related("by"))
        for row in rows:  # as this SDG has them: with present names, and without other projects'
            vars(row).update(
                {name: getattr(used[row.pk], name) for name in ("reason", "sample", "injection", "calibration")}
            )
        return Response(serializers.DecisionSerializer(rows, many=True).data)

    @extend_schema(request=serializers.DecidingSerializer, responses={201: serializers.DecisionSerializer(many=True)})
    @decisions.mapping.post
    def decide(self, request: Request, pk: str) -> Response:
        content, given = self.content(), validated(serializers.DecidingSerializer, request)
        given["method"] = self.part(content, given["method"]).inputs.method.key
        rows = decisions.decide(user=caller(request), sdg=content.sdg, **given)
        return Response(serializers.DecisionSerializer(rows, many=True).data, status=201)

    @extend_schema(request=serializers.ChoicesSerializer, responses=serializer_of(ResultChange)(many=True))
    @action(detail=True, methods=["post"], url_path="decisions/preview")
    def preview(self, request: Request, pk: str) -> Response:
        """The results that these decisions would change. Nothing is saved."""
        content, given = self.content(), validated(serializers.ChoicesSerializer, request)
        part = self.part(content, given["method"])
        changed = changed_results(part.review, decisions.preview(part, given["choices"]).review)
        return respond([ResultChange(before=before, after=after) for before, after in changed])

    @extend_schema(request=ReasonSerializer, responses={204: None})
    @action(detail=True, methods=["post"], url_path=r"decisions/(?P<decision>\d{1,18})/withdraw")
    def withdraw(self, request: Request, pk: str, decision: str) -> Response:
        sdg = self.sdg()
        decisions.withdraw(
            user=caller(request), sdg=sdg, decision_id=int(decision), **validated(ReasonSerializer, request)
        )
        return Response(status=204)


@extend_schema(tags=["review"])
class WritingViewSet(SdgViewSet):
    allowed = {"narrative": BENCH, "edit_narrative": _ANALYST, "attachments": BENCH, "attach": _ANALYST}

    @extend_schema(responses=serializer_of(Paragraph)(many=True))
    @action(detail=True)
    def narrative(self, request: Request, pk: str) -> Response:
        return respond(narrative_of(self.content()))

    @extend_schema(request=serializers.NarrativeEditSerializer, responses=_NEW_HASH)
    @narrative.mapping.post
    def edit_narrative(self, request: Request, pk: str) -> Response:
        writings.edit_narrative(
            user=caller(request), sdg=self.sdg(), **validated(serializers.NarrativeEditSerializer, request)
        )
        return respond(ContentHash(content_hash=self.content().hash))

    @extend_schema(responses=serializers.AttachmentSerializer(many=True))
    @action(detail=True, parser_classes=[MultiPartParser])
    def attachments(self, request: Request, pk: str) -> Response:
        return Response(serializers.AttachmentSerializer(self.content().attachments, many=True).data)

    @extend_schema(request=serializers.NewAttachmentSerializer, responses={201: serializers.AttachmentSerializer})
    @attachments.mapping.post
    def attach(self, request: Request, pk: str) -> Response:
        sdg, given = self.sdg(), validated(serializers.NewAttachmentSerializer, request)
        content = given["file"].read(writings.LARGEST_ATTACHMENT + 1)
        made = writings.attach(
            user=caller(request), sdg=sdg, kind=given["kind"], name=given["file"].name, content=content
        )
        return Response(serializers.AttachmentSerializer(made).data, status=201)


@extend_schema(tags=["review"])
class AttachmentViewSet(viewsets.GenericViewSet[Attachment]):
    allowed = {"retrieve": BENCH, "remove": _ANALYST}
    queryset = Attachment.objects.none()

    def attachment(self) -> Attachment:
        rows = Attachment.objects.filter(sdg__project__members=caller(self.request))
        return get_object_or_404(rows, pk=self.kwargs["pk"])

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    def retrieve(self, request: Request, pk: str) -> FileResponse:
        found = self.attachment()
        return files.download(files.read(found.file), found.name)

    @extend_schema(request=ReasonSerializer, responses={204: None})
    @action(detail=True, methods=["post"])
    def remove(self, request: Request, pk: str) -> Response:
        writings.detach(user=caller(request), attachment=self.attachment(), **validated(ReasonSerializer, request))
        return Response(status=204)


@extend_schema(tags=["sign-off"], responses=serializers.SignoffSerializer)
class SignoffViewSet(SdgViewSet):
    allowed = {
        "signoffs": BENCH,
        "submit": _ANALYST,
        "withdraw": _ANALYST,
        "send_back": _QA,
        "approve": _QA,
        "amend": BENCH,
        "cancel_amendment": BENCH,
    }

    def step(self, service: Callable[..., object], serializer: type[Serializer[Any]]) -> Response:
        sdg = self.sdg()
        service(user=caller(self.request), sdg=sdg, **validated(serializer, self.request))
        return Response(serializers.SignoffSerializer(sdg.signoffs.last()).data)

    @extend_schema(responses=serializers.SignoffSerializer(many=True))
    @action(detail=True)
    def signoffs(self, request: Request, pk: str) -> Response:
        rows = self.sdg().signoffs.select_related("by", "signature")
        return Response(serializers.SignoffSerializer(rows, many=True).data)

    @extend_schema(request=serializers.SubmittingSerializer)
    @action(detail=True, methods=["post"])
    def submit(self, request: Request, pk: str) -> Response:
        return self.step(signoff.submit, serializers.SubmittingSerializer)

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        return self.step(signoff.withdraw, ReasonSerializer)

    @extend_schema(request=serializers.ReturnSerializer)
    @action(detail=True, methods=["post"], url_path="return", url_name="return")
    def send_back(self, request: Request, pk: str) -> Response:
        return self.step(signoff.send_back, serializers.ReturnSerializer)

    @extend_schema(request=serializers.ApprovingSerializer)
    @action(detail=True, methods=["post"])
    def approve(self, request: Request, pk: str) -> Response:
        return self.step(signoff.approve, serializers.ApprovingSerializer)

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def amend(self, request: Request, pk: str) -> Response:
        return self.step(signoff.amend, ReasonSerializer)

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"], url_path="cancel-amendment")
    def cancel_amendment(self, request: Request, pk: str) -> Response:
        return self.step(amendments.cancel, ReasonSerializer)
