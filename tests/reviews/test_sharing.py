"""Two clients in one batch."""

import io
import re
from datetime import timedelta

import pytest
from msgspec.structs import replace
from reportlab.pdfgen.canvas import Canvas

from labreview.batches import signoff as batch_signoff
from labreview.batches.content import content_of as batch_content
from labreview.batches.models import Batch, Calibration
from labreview.core.errors import RefusedError
from labreview.engine.records import FileHeader, Sample
from labreview.laboratory.models import Laboratory
from labreview.projects.locks import mark_stale
from labreview.projects.services import create_sdg, log_samples
from labreview.reviews.content import content_of
from labreview.reviews.selectors import covered
from labreview.reviews.services import signoff, writings
from labreview.runs.services import save_run
from tests.deliverables.releasing import correct
from tests.lab import PASSWORD, approve, log_case, new_project, settle, submit
from tests.reviews.helpers import THEIR_NAMES, answer, change_run, decide, edits, failed, key, scaled, sign, two_clients
from tests.reviews.test_pages import text

pytestmark = pytest.mark.one_database


@pytest.fixture
def sdgs(project, analyst, qa):
    return two_clients(project, analyst, qa)


def answers(sdg):
    content = content_of(settle(sdg))
    return {content.exceptions[check].rule: words for check, words in content.answers.items()}


def test_an_answer_on_a_control_is_inherited_and_stays_as_it_was_signed(sdgs, analyst, qa, signed_in):
    ours, theirs = sdgs
    assert answer(analyst, theirs, "ccv", "The Zebra-06 vial was used up.") == ["Zebra-06"]
    assert answers(ours) == {}
    answer(analyst, theirs, "ccv", "No vial was left.")
    assert answers(ours) == answers(theirs) == {"ccv": "No vial was left."}
    submit(ours, analyst)
    answer(analyst, theirs, "ccv", "The septum leaked.")
    assert (settle(ours).status, answers(ours)["ccv"]) == ("submitted", "No vial was left.")
    assert "No vial was left." in text(signed_in(qa).get(f"/sdgs/{ours.pk}/approve/")).partition("Text from shared")[2]
    signoff.withdraw(user=analyst, sdg=ours, reason="For the newer answer.")
    assert answers(ours)["ccv"] == "The septum leaked."


def test_a_batchs_matrix_spike_serves_the_other_client_with_its_edits(sdgs, analyst):
    ours, theirs = sdgs
    assert {("ms_recovery", "Ethene"), ("ms_rpd", "Ethene")} <= failed(ours)
    answer(analyst, theirs, "ms_rpd", "The spike was added twice.")
    assert answers(ours) == {"ms_rpd": "The spike was added twice."}
    change_run(analyst, lambda each: scaled(each, 1.02) if each.type == "ms" else each, "Zebra-01 was cut short.")
    assert {check.analyte for check in edits(ours)} == {"Methane", "Ethane", "Ethene"}
    assert not re.search(THEIR_NAMES, repr(content_of(ours).parts))


def test_a_sample_that_is_not_logged_is_masked_and_logging_it_flags_nothing(project, analyst, qa):
    sdg, method, injections = log_case("gases-clean", project, analyst)
    stray = replace(
        injections[9], name="Zebra-1", sample="Zebra-1", acquired=injections[9].acquired + timedelta(minutes=1)
    )
    save_run(user=analyst, method=method, injections=[*injections, stray], unlogged={"Zebra-1": "water"})
    assert not re.search(THEIR_NAMES, repr(approve(sdg, analyst, qa).review.parts))
    theirs = create_sdg(user=analyst, project=new_project("P-200", analyst), name="THEIRS")
    log_samples(user=analyst, sdg=theirs, samples=[Sample(lab_id="Zebra-1")])
    mark_stale([sdg.pk])
    assert (settle(sdg).flagged, edits(theirs)) == (False, [])


def test_no_reason_or_file_header_brings_in_the_other_clients_names(sdgs, project, analyst, qa):
    ours, theirs = sdgs
    with pytest.raises(RefusedError, match="must name none"):
        decide(analyst, theirs, {"kind": "reject_injection", "injection": key("022")}, reason="ZEBRA-06 fouled it.")

    def change(each):
        if each.name == "010":
            return replace(each, in_file=FileHeader(sample="zebra-06"))
        return replace(scaled(each, 1.01), in_file=FileHeader(sample=each.sample)) if each.name != "009" else each

    change_run(analyst, change, "After the Quarry L06 sample, as the Client of P-200 asked in March.")
    assert "After the [withheld] sample, as the [withheld] asked in March." in edits(ours)[0].message
    assert not re.search(THEIR_NAMES, repr(content_of(ours).parts))
    for location in ("Quarry L01", "Gate"):
        correct(ours, analyst, "L04", location=location)
    assert not re.search(THEIR_NAMES, repr(content_of(ours).parts))
    approve(ours, analyst, qa)
    with pytest.raises(RefusedError, match="client will read"):
        signoff.amend(user=qa, sdg=ours, reason="Swapped with Zebra-06.")
    create_sdg(user=analyst, project=theirs.project, name="March")
    mark_stale([ours.pk])
    assert not settle(ours).flagged


def test_a_narrative_or_attachment_that_names_another_project_stops_submission(sdgs, analyst):
    ours, _ = sdgs
    canvas = Canvas(pdf := io.BytesIO())
    canvas.drawString(50, 700, "Received with QUARRY L01 and L02")
    canvas.save()
    writings.attach(user=analyst, sdg=ours, kind="other", name="log.pdf", content=pdf.getvalue())
    moved = writings.attach(user=analyst, sdg=ours, kind="bench_notes", name="log.pdf", content=pdf.getvalue())
    assert [(each.pk, each.kind) for each in content_of(ours).attachments] == [(moved.pk, "bench_notes")]
    seen = content_of(ours).hash
    writings.edit_narrative(user=analyst, sdg=ours, key="scope", text="Run beside zebra-sdg.", content_hash=seen)
    with pytest.raises(RefusedError, match="another project's name") as refusal:
        submit(ours, analyst)
    for found in ("“Scope” names another project: “zebra-sdg”", "log.pdf names another project: “QUARRY L01”"):
        assert found in refusal.value.problems[0]
    assert sign(signoff.submit, analyst, ours, names_checked=True).step == "submitted"


def test_an_sdg_shows_its_batches_approvals_and_a_laboratory_can_require_them(sdgs, analyst, qa, signed_in):
    ours, theirs = sdgs
    Laboratory.objects.update_or_create(pk=1, defaults={"batch_approval_required": True})
    for sdg in (ours, theirs):
        submit(sdg, analyst)
    with pytest.raises(RefusedError) as refusal:
        sign(signoff.approve, qa, settle(ours))
    batch = Batch.objects.get()
    assert f"Calibration {key('001')} and {batch}" in refusal.value.problems[0]
    for model in (Calibration, Batch):
        for step, user in ((batch_signoff.submit, analyst), (batch_signoff.approve, qa)):
            subject = model.objects.get()
            step(user=user, subject=subject, password=PASSWORD, content_hash=batch_content(subject).hash)
    assert f"{batch} Approved by Test QA Officer" in text(signed_in(qa).get(ours.get_absolute_url()))
    assert "ccv" in {check.split("|")[1] for check in covered(content_of(ours))}
    assert sign(signoff.approve, qa, settle(ours)).revision == 1
