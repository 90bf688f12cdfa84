from rest_framework.routers import BaseRouter

from labreview.reviews.api import edits, flags, lists, reading, writing
from labreview.reviews.glance.api import GlanceViewSet


def register(router: BaseRouter) -> None:
    router.register("sdgs", reading.ReviewViewSet, basename="review")
    router.register("sdgs", writing.RemarkViewSet, basename="remark")
    router.register("sdgs", writing.DecisionViewSet, basename="decision")
    router.register("sdgs", writing.WritingViewSet, basename="writing")
    router.register("sdgs", writing.SignoffViewSet, basename="signoff")
    router.register("sdgs", flags.FlagViewSet, basename="flag")
    router.register("sdgs", edits.EditViewSet, basename="edit")
    router.register("attachments", writing.AttachmentViewSet, basename="attachment")
    router.register("results", lists.ResultViewSet, basename="result")
    router.register("checks", lists.CheckViewSet, basename="check")
    router.register("calibrations", lists.CalibrationViewSet, basename="calibration")
    router.register("queue", lists.QueueViewSet, basename="queue")
    router.register("chromatograms", GlanceViewSet, basename="glance")
