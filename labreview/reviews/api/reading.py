"""Reading one SDG's review."""

from typing import Any

import msgspec
from django.http import Http404
from drf_spectacular.utils import extend_schema
from rest_framework import viewsets
from rest_framework.decorators import action
from rest_framework.generics import get_object_or_404
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import Serializer

from labreview.batches.answers import shared_ids
from labreview.core.api import caller
from labreview.core.errors import RefusedError
from labreview.core.roles import BENCH, Role
from labreview.core.schemas import serializer_of
from labreview.documents.checklist import Item
from labreview.documents.dossier import Part
from labreview.engine.edits import needs_answer
from labreview.engine.spectra import reference_spectrum
from labreview.engine.workbench import candidates
from labreview.engine.working import working
from labreview.jobs.selectors import latest
from labreview.projects.models import Sdg
from labreview.reviews import selectors
from labreview.reviews.api import responses, serializers
from labreview.reviews.content import Content
from labreview.reviews.differences import since_last_look
from labreview.reviews.hand_edits import edits_behind, edits_of_curve
from labreview.reviews.readiness import SharedText, checklist_of, shared_texts


def respond(record: object) -> Response:
    return Response(msgspec.to_builtins(record))


class SdgViewSet(viewsets.GenericViewSet[Sdg]):
    queryset = Sdg.objects.none()
    pagination_class = None
    filter_backends = ()

    def sdg(self) -> Sdg:
        return get_object_or_404(Sdg.objects.for_user(caller(self.request)), pk=self.kwargs["pk"])

    def content(self) -> Content:
        return selectors.visible_content(caller(self.request), self.sdg())

    def query(self, serializer: type[Serializer[Any]]) -> dict[str, Any]:
        given = serializer(data=self.request.query_params.dict())
        given.is_valid(raise_exception=True)
        return dict(given.validated_data)

    @staticmethod
    def part(content: Content, method: str) -> Part:
        if not method and len(content.parts) != 1:
            raise RefusedError(f"SDG {content.sdg} has {len(content.parts)} reviewed methods. Name one as `method`.")
        return content.part(method) if method else content.parts[0]


@extend_schema(tags=["review"])
class ReviewViewSet(SdgViewSet):
    allowed = {
        **dict.fromkeys(("review", "working"), (*BENCH, Role.MANAGER)),
        **dict.fromkeys(("exceptions", "workbench", "checklist", "changes", "batches", "shared_texts"), BENCH),
    }

    @extend_schema(responses=serializer_of(responses.SdgReview))
    @action(detail=True)
    def review(self, request: Request, pk: str) -> Response:
        """Calibrations, results, checks and sequence. A project manager gets the approved revision, if there is one."""
        content, bench = self.content(), caller(request).has_role(*BENCH)
        sdg = content.sdg
        job = latest("reviews.review_sdg", sdg.pk) if sdg.stale and bench else None
        return respond(
            responses.SdgReview(
                status=sdg.status,
                stale=sdg.stale and bench,
                progress=responses.Progress(job=job.pk, state=job.state, percent=job.progress, message=job.message)
                if job
                else None,
                content_hash=content.hash if bench else None,
                reviews=[part.review for part in content.parts],
            )
        )

    @extend_schema(responses=serializer_of(responses.Exceptional)(many=True))
    @action(detail=True)
    def exceptions(self, request: Request, pk: str) -> Response:
        """Failed checks, then warnings, with the results that each touches."""
        content = self.content()
        accepted, vouched = selectors.acceptances(content), selectors.covered(content)
        shared = {check_id for part in content.parts for check_id in shared_ids(part)}
        return respond(
            [
                responses.Exceptional(
                    check=check,
                    touches=[
                        responses.Touched(sample=result.sample, analyte=result.analyte, code=code)
                        for result, code in content.touched.get(check.id, ())
                    ],
                    answer=content.answers.get(check.id),
                    accepted_by=str(accepted[check.id].by) if check.id in accepted else None,
                    needs_answer=needs_answer(check),
                    shared=check.id in shared,
                    approved_with=vouched[check.id].label if check.id in vouched else None,
                )
                for check in sorted(content.exceptions.values(), key=lambda check: check.status)
            ]
        )

    @extend_schema(parameters=[serializers.WorkingQuery], responses=serializer_of(responses.Working))
    @action(detail=True)
    def working(self, request: Request, pk: str) -> Response:
        """One result's arithmetic with the numbers put in, and the checks behind its qualifier."""
        content, asked = self.content(), self.query(serializers.WorkingQuery)
        part, sample, analyte = self.part(content, asked["method"]), asked["sample"], asked["analyte"]
        result = next((each for each in part.review.results if (each.sample, each.analyte) == (sample, analyte)), None)
        if result is None:
            raise Http404
        behind = {finding.check for finding in result.findings}
        return respond(
            responses.Working(
                result=result,
                steps=working(part.inputs, part.review, sample, analyte),
                checks=[check for check in part.review.checks if check.id in behind],
                ions=reference_spectrum(part.inputs, result.key, analyte) if result.key else [],
                hand_edits=edits_behind(content, part, result),
            )
        )

    @extend_schema(parameters=[serializers.WorkbenchQuery], responses=serializer_of(responses.Workbench))
    @action(detail=True)
    def workbench(self, request: Request, pk: str) -> Response:
        """One analyte's calibration under every model and weighting that the method allows."""
        content, asked = self.content(), self.query(serializers.WorkbenchQuery)
        part = self.part(content, asked["method"])
        for curve in part.review.calibrations:
            wanted = (asked["calibration"], asked["analyte"], asked["detector"] or curve.detector)
            if (curve.calibration, curve.analyte, curve.detector) == wanted:
                others, edits = candidates(part.inputs, *wanted), edits_of_curve(content, part, curve)
                return respond(responses.Workbench(in_use=curve, candidates=others, hand_edits=edits))
        raise Http404

    @extend_schema(responses=serializer_of(Item)(many=True))
    @action(detail=True)
    def checklist(self, request: Request, pk: str) -> Response:
        """What is missing before submission."""
        return respond(checklist_of(self.content()))

    @extend_schema(responses=serializer_of(responses.RestsOn)(many=True))
    @action(detail=True)
    def batches(self, request: Request, pk: str) -> Response:
        """The calibrations and batches that it rests on, and who has signed and approved each."""
        return respond(msgspec.convert(self.content().vouchers, list[responses.RestsOn], from_attributes=True))

    @extend_schema(responses=serializer_of(SharedText)(many=True))
    @action(detail=True, url_path="shared-texts")
    def shared_texts(self, request: Request, pk: str) -> Response:
        """The text in its package that was written on a calibration, control or standard."""
        return respond(shared_texts(self.content()))

    @extend_schema(responses=serializer_of(responses.Changes))
    @action(detail=True)
    def changes(self, request: Request, pk: str) -> Response:
        """What has changed since the SDG was last returned or approved."""
        found = since_last_look(self.content())
        if found is None:
            return respond(responses.Changes(since=None, changes=[], checks=[]))
        return respond(responses.Changes(since=found.since.at, changes=found.lines, checks=sorted(found.checks)))
