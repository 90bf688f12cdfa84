from typing import Any

import msgspec
from django.db.models import QuerySet
from django.http import FileResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import mixins, routers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labreview.core import files
from labreview.core.api import caller, validated, validated_query
from labreview.core.roles import BENCH, EVERYONE, Role
from labreview.core.serializers import ReasonSerializer
from labreview.deliverables import exports, inclusions, keys, selectors, serializers, services, trends, webhooks
from labreview.deliverables.filters import ReleaseFilter
from labreview.deliverables.models import Delivery, ProjectMapping, Release, SigningKey
from labreview.deliverables.services import MAPPERS, READERS
from labreview.deliverables.views import attachment
from labreview.documents.deliverables import KINDS, edd_problems
from labreview.projects.models import Project, Sdg

_KIND = OpenApiParameter("kind", str, OpenApiParameter.PATH, enum=list(KINDS))
_FILE = {(200, "*/*"): OpenApiTypes.BINARY}


class ReleaseViewSet(viewsets.ReadOnlyModelViewSet[Release]):
    """The frozen deliverables of each approved revision."""

    allowed = {"list": READERS, "retrieve": READERS, "file": READERS, "downloads": BENCH}
    queryset = Release.objects.none()
    serializer_class = serializers.ReleaseSerializer
    filterset_class = ReleaseFilter

    def get_queryset(self) -> QuerySet[Release]:
        return selectors.releases(caller(self.request))

    @extend_schema(parameters=[_KIND], responses=_FILE)
    @action(detail=True, url_path=r"files/(?P<kind>[a-z_]+)")
    def file(self, request: Request, pk: str, kind: str) -> FileResponse:
        """Download one file. The download is logged."""
        file = get_object_or_404(self.get_object().files, kind=kind)
        return attachment(services.download(user=caller(request), file=file))

    @extend_schema(responses=serializers.DownloadSerializer(many=True), filters=False)
    @action(detail=True)
    def downloads(self, request: Request, pk: str) -> Response:
        """Who downloaded what, latest first."""
        rows: QuerySet[Any] = selectors.downloads(caller(request)).filter(file__release=self.get_object())
        return self.get_paginated_response(serializers.DownloadSerializer(self.paginate_queryset(rows), many=True).data)


class DraftViewSet(viewsets.GenericViewSet[Sdg]):
    allowed = dict.fromkeys(("draft", "edd_problems", "package_files", "include", "package_file"), BENCH)
    queryset = Sdg.objects.none()
    filter_backends = ()
    pagination_class = None

    def get_queryset(self) -> QuerySet[Sdg]:
        return Sdg.objects.for_user(caller(self.request))

    @extend_schema(parameters=[_KIND], responses=_FILE)
    @action(detail=True, url_path=r"drafts/(?P<kind>[a-z_]+)")
    def draft(self, request: Request, pk: str, kind: str) -> FileResponse:
        """A deliverable as it would be now, marked as a draft."""
        return attachment(services.draft(user=caller(request), sdg=self.get_object(), kind=kind))

    @extend_schema(responses=serializers.EddProblemSerializer(many=True))
    @action(detail=True, url_path="edd-problems")
    def edd_problems(self, request: Request, pk: str) -> Response:
        """What a receiving database would refuse or might misread."""
        sdg = self.get_object()
        services.require_drafts(caller(request), sdg)
        return Response(msgspec.to_builtins(edd_problems(selectors.draft_dossier(sdg, with_files=False))))

    @extend_schema(responses=serializers.PackageFileSerializer(many=True))
    @action(detail=True, url_path="package-files")
    def package_files(self, request: Request, pk: str) -> Response:
        """The uploads behind the review, and whether each goes into the package."""
        listed = inclusions.listed_for(caller(request), self.get_object())
        return Response(serializers.PackageFileSerializer(listed, many=True).data)

    @extend_schema(request=serializers.InclusionSerializer, responses=serializers.PackageFileSerializer(many=True))
    @package_files.mapping.post
    def include(self, request: Request, pk: str) -> Response:
        """Include a file that labreview did not read and that you have fetched, or take it out again."""
        sdg = self.get_object()
        inclusions.choose(user=caller(request), sdg=sdg, **validated(serializers.InclusionSerializer, request))
        return self.package_files(request, pk)

    @extend_schema(parameters=[OpenApiParameter("upload", int, OpenApiParameter.PATH)], responses=_FILE)
    @action(detail=True, url_path=r"package-files/(?P<upload>[0-9]{1,18})")
    def package_file(self, request: Request, pk: str, upload: str) -> FileResponse:
        """Fetch a file that labreview did not read. That is logged."""
        name, content = inclusions.open_upload(user=caller(request), sdg=self.get_object(), upload=int(upload))
        return files.download(content, name)


class WebhookViewSet(viewsets.GenericViewSet[Project]):
    allowed = dict.fromkeys(("webhook", "set_webhook", "test", "send_again"), (Role.ADMIN,))
    queryset = Project.objects.all()
    serializer_class = serializers.WebhookSerializer
    filter_backends = ()

    @action(detail=True)
    def webhook(self, request: Request, pk: str) -> Response:
        """Where the project's releases are announced, and how the latest messages fared."""
        row = webhooks.webhook_of(self.get_object())
        deliveries = Delivery.objects.filter(webhook__project=row.project)[:50]
        shown = {"version": row.version, "url": row.url, "secret": webhooks.secret_of(row), "deliveries": deliveries}
        return Response(serializers.WebhookSerializer(shown).data)

    @extend_schema(request=serializers.WebhookChangeSerializer)
    @webhook.mapping.put
    def set_webhook(self, request: Request, pk: str) -> Response:
        project, given = self.get_object(), validated(serializers.WebhookChangeSerializer, request)
        webhooks.set_webhook(user=caller(request), project=project, **given)
        return self.webhook(request, pk)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"], url_path="webhook/test")
    def test(self, request: Request, pk: str) -> Response:
        """Queue a test message."""
        webhooks.send_test(user=caller(request), project=self.get_object())
        return self.webhook(request, pk)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"], url_path="webhook/send-again")
    def send_again(self, request: Request, pk: str) -> Response:
        """Queue the releases that were given up on."""
        webhooks.send_again(user=caller(request), project=self.get_object())
        return self.webhook(request, pk)


class ProjectDeliverablesViewSet(viewsets.GenericViewSet[Project]):
    allowed = {"edd_mapping": EVERYONE, "set_edd_mapping": MAPPERS, "trends": READERS, "export": READERS}
    queryset = Project.objects.none()
    filter_backends = ()

    def get_queryset(self) -> QuerySet[Project]:
        user = caller(self.request)
        return user.projects.all() if self.action in ("trends", "export") else Project.objects.for_user(user)

    @extend_schema(responses=serializers.EddMappingSerializer)
    @action(detail=True, url_path="edd-mapping")
    def edd_mapping(self, request: Request, pk: str) -> Response:
        """The project's formats, identifiers, codes and own columns."""
        return _mapping(selectors.mapping_of(self.get_object()))

    @extend_schema(request=serializers.EddMappingSerializer, responses=serializers.EddMappingSerializer)
    @edd_mapping.mapping.put
    def set_edd_mapping(self, request: Request, pk: str) -> Response:
        """Replace the mapping. What has been released stays as it is."""
        project, given = self.get_object(), validated(serializers.EddMappingSerializer, request)
        changes = {"mapping": given["mapping"], "version": given["version"], "reason": given.get("reason", "")}
        return _mapping(services.set_mapping(user=caller(request), project=project, **changes))

    @extend_schema(parameters=[serializers.TrendQuerySerializer], responses=serializers.TrendPointSerializer(many=True))
    @action(detail=True)
    def trends(self, request: Request, pk: str) -> Response:
        """Approved results in the order of collection, without field blanks."""
        results = trends.approved_results(caller(request), self.get_object())
        query = validated_query(serializers.TrendQuerySerializer, request)
        fields = {"location": "place", "analyte": "analyte"}
        results = results.filter(**{fields[name]: value for name, value in query.items() if value})
        page = self.paginate_queryset(results)
        return self.get_paginated_response(serializers.TrendPointSerializer(page, many=True).data)

    @extend_schema(
        parameters=[OpenApiParameter("kind", str, OpenApiParameter.PATH, enum=exports.EXPORT_KINDS)], responses=_FILE
    )
    @action(detail=True, url_path=r"export/(?P<kind>csv|zip)")
    def export(self, request: Request, pk: str, kind: str) -> FileResponse:
        """csv: every approved result in one table. zip: that table and every revision's signed package."""
        name, content = exports.export_project(user=caller(request), project=self.get_object(), kind=kind)
        return FileResponse(content, as_attachment=True, filename=name)


class SigningKeyViewSet(mixins.ListModelMixin, viewsets.GenericViewSet[SigningKey]):
    """The laboratory's public keys. The first in the list signs new packages."""

    allowed = {"list": EVERYONE, "create": (Role.ADMIN,)}
    queryset = SigningKey.objects.all()
    serializer_class = serializers.SigningKeySerializer
    filter_backends = ()

    @extend_schema(request=ReasonSerializer, responses={201: serializers.SigningKeySerializer})
    def create(self, request: Request) -> Response:
        """Make a new key. Packages signed with earlier ones still verify."""
        key = keys.make_key(user=caller(request), **validated(ReasonSerializer, request))
        return Response(serializers.SigningKeySerializer(key).data, status=201)


def _mapping(row: ProjectMapping) -> Response:
    fields: dict[str, Any] = msgspec.to_builtins(msgspec.structs.asdict(row.mapping))
    return Response({"version": row.version, **fields})


def register(router: routers.SimpleRouter) -> None:
    router.register("releases", ReleaseViewSet, "release")
    router.register("sdgs", DraftViewSet, "sdg-deliverables")
    router.register("projects", ProjectDeliverablesViewSet, "project-deliverables")
    router.register("projects", WebhookViewSet, "project-webhook")
    router.register("signing-keys", SigningKeyViewSet, "signing-key")
