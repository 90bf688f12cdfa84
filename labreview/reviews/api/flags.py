from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labreview.core.api import caller, validated
from labreview.core.roles import Role
from labreview.core.serializers import ReasonSerializer
from labreview.reviews.api.reading import SdgViewSet
from labreview.reviews.services.flags import clear_flag


class FlagViewSet(SdgViewSet):
    allowed = {"clear": (Role.QA,)}

    @extend_schema(request=ReasonSerializer, responses={204: None})
    @action(detail=True, methods=["post"], url_path="clear-flag")
    def clear(self, request: Request, pk: str) -> Response:
        """Let an approved report stand although an input has changed. A further change flags it again."""
        clear_flag(user=caller(request), sdg=self.sdg(), **validated(ReasonSerializer, request))
        return Response(status=204)
