import pytest
from msgspec.structs import replace

from labreview.documents.checklist import checklist
from labreview.documents.dossier import Attachment, ManualIntegration, Paragraph
from labreview.documents.narrative import Edit, apply_edits, draft_narrative
from labreview.engine.decisions import Decision
from labreview.engine.grounds import ground_of
from labreview.engine.records import Peak
from labreview.methods.plan import ActionLevel, Plan
from tests.documents.pdf.dossiers import NAMES, dossier_of, inputs_of, part_of, picture
from tests.lab import expected


def texts(part, answers=None, **options):
    return {one.key.partition(":")[2] or one.key: one.text for one in draft_narrative([part], answers, **options)}


def failures(part):
    return [check for check in part.review.checks if check.status == "fail"]


def names(line, sample, analyte):
    """Whether "A and B in L01; all analytes except C in L02" takes in this result."""
    analytes = ""
    for piece in line.split(" in "):
        samples, _, following = piece.partition("; ")
        if analytes and sample in samples:
            whole, _, excepted = analytes.partition("all analytes")
            if (analyte not in excepted) if _ else (analyte in whole):
                return True
        analytes = following if analytes else piece
    return False


@pytest.mark.parametrize("case", NAMES)
def test_every_failure_dilution_and_qualifier_is_told(case):
    answer, part = expected(case), part_of(case)
    said = texts(part)
    assert {key.removeprefix("fail:") for key in said if key.startswith("fail:")} == {
        rule for rule, _ in answer["failed"]
    }
    for rule, analyte in answer["failed"]:
        assert (analyte or "") in said[f"fail:{rule}"]
    for check in part.review.checks:
        if check.status != "pass":
            assert all(
                name in said[f"{check.status}:{check.rule}"]
                for name in (check.analyte, check.sample or check.injection)
                if name
            )
    blocks = {block.split()[0]: block for block in said.get("qualifiers", "").replace("\n- ", "\t").splitlines()}
    for result in answer["results"]:
        if "D" in result["flags"]:
            assert f"Injection {result['injection']} (sample {result['sample']})" in said["dilutions"]
        if result.get("qualifier", "") not in ("", "U"):  # a case leaves out one that depends on the edition
            assert any(
                names(line, result["sample"], result["analyte"]) for line in blocks[result["qualifier"]].split("\t")[1:]
            ), result


def test_a_failed_tune_is_told_in_a_few_lines_not_by_analyte():
    said = texts(part_of("voc-tune"))
    assert "all analytes" in said["fail:tune"]
    assert len(said["fail:tune"]) < 800


def test_one_answer_to_many_checks_is_given_once():
    part = part_of("voc-faults")
    said = texts(part, {check.id: "The trap was replaced" for check in failures(part)})
    assert {text.count("The trap was replaced.") for key, text in said.items() if key.startswith("fail:")} == {1}


def test_decisions_integrations_and_the_projects_own_limits_are_told():
    before = part_of("gases-clean")
    decision = Decision(
        id=1,
        kind="override_qualifier",
        sample="L01",
        analyte="Methane",
        qualifier="J",
        reason="Bubble in the vial",
        by="Test QA Officer",
    )
    decision = replace(decision, ground=ground_of(before.inputs, before.review, decision))
    plan = Plan(
        limits={"ccv": {"difference": 15}}, action_levels=(ActionLevel(analyte="Methane", value=1, unit="ug/L"),)
    )
    part = part_of("gases-clean", decisions=(decision,), plan=plan)
    key = next(one.key for one in part.inputs.injections if one.sample == "L01")
    record = ManualIntegration(
        injection=key, analyte="Methane", before=Peak(area=100), after=Peak(area=250), reason="Split peak"
    )
    said = texts(part, integrations=[record])
    assert (
        said["decisions"]
        == "- Give Methane in L01 the qualifier J. Reason: Bubble in the vial. Decided by Test QA Officer."
    )
    assert "Reviewer's decision, in place of no qualifier: Methane in L01." in said["qualifiers"]
    assert "from 100 to 250" in said["integrations"] and "Split peak" in said["integrations"]
    assert "Largest difference, %: 15" in said["deviations"]
    assert "Methane, against 0.001 mg/L: L01" in said["action_levels"]


def test_the_draft_does_not_depend_on_the_order_of_rows():
    shuffled = part_of("gases-ccv-and-spike", injections=inputs_of("gases-ccv-and-spike").injections[::-1])
    assert texts(shuffled) == texts(part_of("gases-ccv-and-spike"))


def test_keys_are_unique_across_methods():
    keys = [one.key for one in draft_narrative([part_of("gases-ccv-and-spike"), part_of("vph-water-faults")])]
    assert len(keys) == len(set(keys))


DRAFT = [
    Paragraph(key="scope", heading="Scope", text="Six samples."),
    Paragraph(key="vph:method", section="VPH", heading="Method", text="Purged.\nTrapped."),
    Paragraph(key="voc:method", section="VOC", heading="Method", text="Scanned."),
]


@pytest.mark.parametrize(
    ("drafted", "stale"), [("Purged.\nTrapped.", ""), ("Purged.\r\nTrapped.", ""), ("Purged.", "changed")]
)
def test_an_edit_is_kept_and_is_stale_when_its_draft_has_changed(drafted, stale):
    edited = apply_edits(DRAFT, [Edit(key="vph:method", text="Mine.", drafted=drafted)])
    assert edited == [
        DRAFT[0],
        replace(DRAFT[1], text="Mine.", drafted="Purged.\nTrapped.", edited=True, stale=stale),
        DRAFT[2],
    ]


def test_an_edit_outlives_its_paragraph_and_an_analysts_own_is_never_stale():
    edits = [
        Edit(key="vph:fail:ccv", text="Rerun.", drafted="High.", heading="CCV"),
        Edit(key="own", text="Late courier."),
    ]
    assert [(one.key, one.section, one.stale) for one in apply_edits(DRAFT, edits)] == [
        ("scope", "", ""),
        ("own", "", ""),
        ("vph:method", "VPH", ""),
        ("vph:fail:ccv", "VPH", "gone"),
        ("voc:method", "VOC", ""),
    ]


def lacking(dossier, *, blocking):
    return {item.key for item in checklist(dossier) if not item.done and item.blocking == blocking}


def test_unanswered_failures_and_stale_edits_block_submission():
    part = part_of("gases-ccv-and-spike")
    answers = {check.id: "Reviewed" for check in failures(part)}
    stale = (replace(DRAFT[0], stale="changed"),)
    assert lacking(dossier_of(part, answers=answers), blocking=True) == set()
    assert lacking(dossier_of(part, answers=answers | {failures(part)[0].id: " "}), blocking=True) == {"answers"}
    assert lacking(dossier_of(part, answers=answers, narrative=stale), blocking=True) == {"narrative"}
    assert lacking(dossier_of(), blocking=True) == {"results"}


def test_a_heated_purge_needs_its_demonstration():
    part = part_of("vph-soil-clean", plan=Plan(heated_purge=True))
    attached = (Attachment(kind="other", name="demonstration.png", content=picture()),)
    assert "demonstration" in lacking(dossier_of(part), blocking=True)
    assert "demonstration" not in lacking(dossier_of(part, attachments=attached), blocking=True)


def test_a_missing_chain_of_custody_is_advice():
    attached = (Attachment(kind="chain_of_custody", name="custody.png", content=picture()),)
    before, after = (lacking(dossier_of("gases-clean", attachments=given), blocking=False) for given in ((), attached))
    assert before - after == {"chain_of_custody"}
