"""An SDG's tentatively identified compounds, with the way to each sample's search."""

from django.http import HttpResponse
from django.views.decorators.http import require_GET

from labreview.chromatograms.compounds import measures_ions
from labreview.chromatograms.selectors import injections_of
from labreview.core.access import SignedInRequest, allow
from labreview.core.roles import BENCH
from labreview.engine.grouping import grouped
from labreview.reviews.pages import SdgPage


@allow(*BENCH)
@require_GET
def compounds(request: SignedInRequest, pk: int) -> HttpResponse:
    page = SdgPage(request, pk)
    parts = [part for part in page.content.parts if measures_ions(part.inputs.method)]
    searched = {search.injection for part in parts for search in part.inputs.searches}
    reported = grouped((each for part in parts for each in part.review.tentative), lambda each: each.key)
    methods = [part.inputs.method.key for part in parts]
    rows = injections_of(request.user).filter(sample__sdg=page.sdg, current=True, type="sample", method_key__in=methods)
    injections = [(row, row.key in searched, reported.get(row.key, [])) for row in rows.defer("peaks_json")]
    return page.render("compounds", "compounds", injections=injections)
