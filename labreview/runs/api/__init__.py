"""Runs, uploads and what the readers remember, over the REST API."""

from rest_framework.routers import BaseRouter

from labreview.runs.api.remembered import (
    AnalyteNameViewSet,
    SavedMappingViewSet,
    SignalNameViewSet,
    TableTemplateViewSet,
)
from labreview.runs.api.runs import RunViewSet
from labreview.runs.api.uploads import UploadViewSet


def register(router: BaseRouter) -> None:
    router.register("runs", RunViewSet, "run")
    router.register("uploads", UploadViewSet, "upload")
    router.register("analyte-names", AnalyteNameViewSet, "analyte-name")
    router.register("signal-names", SignalNameViewSet, "signal-name")
    router.register("column-mappings", SavedMappingViewSet, "column-mapping")
    router.register("table-templates", TableTemplateViewSet, "table-template")
