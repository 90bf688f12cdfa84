"""The API for a person's own work, search and notices."""

from django.db.models import QuerySet
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import BaseRouter

from labreview.core.api import caller
from labreview.core.models import Notice
from labreview.core.roles import EVERYONE
from labreview.desk import services
from labreview.desk.filters import NoticeFilter
from labreview.desk.guide import steps_for
from labreview.desk.panels import panels_of
from labreview.desk.search import search
from labreview.laboratory.services import STAFF


class HomeItemSerializer(serializers.Serializer):
    title = serializers.CharField()
    link = serializers.CharField()
    detail = serializers.CharField()
    label = serializers.CharField()  # type: ignore[assignment]
    status = serializers.CharField()


class HomePanelSerializer(serializers.Serializer):
    key = serializers.CharField()
    title = serializers.CharField()
    items = HomeItemSerializer(many=True)
    more = serializers.BooleanField(help_text="There are more items than these.")


class GuideStepSerializer(serializers.Serializer):
    title = serializers.CharField()
    text = serializers.CharField()
    done = serializers.BooleanField()
    who = serializers.CharField()
    link = serializers.CharField()


class SearchHitSerializer(serializers.Serializer):
    kind = serializers.CharField(help_text="sample, sdg, run or project")
    id = serializers.IntegerField()
    title = serializers.CharField()
    link = serializers.CharField()
    detail = serializers.CharField()


class NoticeSerializer(serializers.ModelSerializer):
    class Meta:
        model = Notice
        fields = ("id", "text", "link", "sent_at", "read_at")


class HomeViewSet(viewsets.ViewSet):
    allowed = {"list": EVERYONE, "guide": STAFF}

    @extend_schema(responses=HomePanelSerializer(many=True))
    def list(self, request: Request) -> Response:
        """The caller's own work, as the home page shows it."""
        return Response(HomePanelSerializer(panels_of(caller(request)), many=True).data)

    @extend_schema(responses=GuideStepSerializer(many=True))
    @action(detail=False)
    def guide(self, request: Request) -> Response:
        """The steps from an empty laboratory to a first reviewed run."""
        return Response(GuideStepSerializer(steps_for(caller(request)), many=True).data)


class SearchViewSet(viewsets.ViewSet):
    allowed = {"list": EVERYONE}

    @extend_schema(parameters=[OpenApiParameter("q", str)], responses=SearchHitSerializer(many=True))
    def list(self, request: Request) -> Response:
        return Response(SearchHitSerializer(search(caller(request), request.query_params.get("q", "")), many=True).data)


class NoticeViewSet(viewsets.ReadOnlyModelViewSet):
    allowed = dict.fromkeys(("list", "retrieve", "read", "read_all"), EVERYONE)
    serializer_class = NoticeSerializer
    filterset_class = NoticeFilter
    queryset = Notice.objects.none()

    def get_queryset(self) -> QuerySet[Notice]:
        return Notice.objects.filter(recipient=caller(self.request))

    @extend_schema(request=None, responses={204: None})
    @action(detail=True, methods=["post"])
    def read(self, request: Request, pk: str) -> Response:
        services.mark_read(user=caller(request), notice=self.get_object())
        return Response(status=204)

    @extend_schema(request=None, responses={204: None})
    @action(detail=False, methods=["post"], url_path="read-all")
    def read_all(self, request: Request) -> Response:
        services.mark_all_read(user=caller(request))
        return Response(status=204)


def register(router: BaseRouter) -> None:
    router.register("home", HomeViewSet, "home")
    router.register("search", SearchViewSet, "search")
    router.register("notices", NoticeViewSet, "notice")
