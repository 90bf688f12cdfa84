"""An SDG's hand edits, and the method versions that judge it."""

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labreview.core.api import caller, validated
from labreview.core.roles import BENCH
from labreview.core.schemas import serializer_of
from labreview.engine.editions import NEWEST
from labreview.reviews.api import responses, serializers
from labreview.reviews.api.reading import SdgViewSet, respond
from labreview.reviews.hand_edits import HandEdit, hand_edits_of
from labreview.reviews.selectors import other_versions
from labreview.reviews.services import edits, versions


@extend_schema(tags=["review"])
class EditViewSet(SdgViewSet):
    allowed = dict.fromkeys(("edits", "revert", "versions", "move"), BENCH)

    @extend_schema(responses=serializer_of(HandEdit)(many=True))
    @action(detail=True)
    def edits(self, request: Request, pk: str) -> Response:
        """All that people changed by hand, the failed ones first."""
        return respond(hand_edits_of(self.content()))

    @extend_schema(request=serializers.RevertSerializer, responses={204: None})
    @action(detail=True, methods=["post"], url_path="edits/revert")
    def revert(self, request: Request, pk: str) -> Response:
        edits.revert(user=caller(request), sdg=self.sdg(), **validated(serializers.RevertSerializer, request))
        return Response(status=204)

    @extend_schema(parameters=[serializers.VersionQuery], responses=serializer_of(responses.Versions))
    @action(detail=True)
    def versions(self, request: Request, pk: str) -> Response:
        """Its edition and method versions, and what another would change. Nothing is saved."""
        content, asked = self.content(), self.query(serializers.VersionQuery)
        changes = versions.preview_newest_edition(content) if asked["edition"] else []
        if asked["number"]:
            key = self.part(content, asked["method"]).inputs.method.key
            changes = versions.preview_move(content, key, asked["number"])
        methods = [
            responses.MethodInUse(method=method.key, version=method.version, others=others)
            for method, others in other_versions(content)
        ]
        found = responses.Versions(edition=content.edition, newest_edition=NEWEST, methods=methods, changes=changes)
        return respond(found)

    @extend_schema(request=serializers.MoveSerializer, responses={204: None})
    @versions.mapping.post
    def move(self, request: Request, pk: str) -> Response:
        """Move the SDG to another version of one of its methods."""
        content, given = self.content(), validated(serializers.MoveSerializer, request)
        given["method"] = self.part(content, given["method"]).inputs.method.key
        versions.move(user=caller(request), sdg=content.sdg, **given)
        return Response(status=204)
