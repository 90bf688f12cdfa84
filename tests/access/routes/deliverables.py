from tests.access.people import ANY_READER, BENCH, DOWNLOADS, READERS, TRAIL, rule

# Deliverables. Who took a copy is recorded.
rule("deliverables:draft api:sdg-deliverables-draft", BENCH, on="draft", logs=TRAIL)
rule("deliverables:edd_notice api:sdg-deliverables-edd-problems", BENCH, on="open")
rule("api:release-list", ANY_READER)
rule("api:release-detail", READERS, on="release")
rule("deliverables:download api:release-file", READERS, on="released_file", logs=DOWNLOADS)
rule("deliverables:downloads", BENCH, on="approved")
rule("api:release-downloads", BENCH, on="release")


def build(w):
    from labreview.runs.models import Injection
    from labreview.runs.services import correct_peaks
    from tests import lab
    from tests.access.world import _sdg
    from tests.reviews.helpers import scaled

    w.flagged = _sdg(w, "flagged", "gases-clean", 1)
    lab.approve(w.flagged, w.analyst, w.qa)
    ccv = Injection.objects.filter(instrument__name="GC-flagged", type="ccv", current=True).first()
    correct_peaks(user=w.analyst, injection=ccv, peaks=scaled(ccv.record, 1.01).peaks, reason="Qzx peak")
