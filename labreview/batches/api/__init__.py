from rest_framework.routers import BaseRouter

from labreview.batches.api import calibrations, runs, subjects


def register(router: BaseRouter) -> None:
    router.register("runs", runs.RunReviewViewSet, basename="run-review")
    router.register("batches", subjects.BatchViewSet, basename="batch")
    router.register("initial-calibrations", calibrations.CalibrationViewSet, basename="initial-calibration")
