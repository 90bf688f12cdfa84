from msgspec.structs import replace

from labreview.documents.changes import changes, sign_off_changes
from labreview.documents.dossier import Paragraph
from labreview.documents.package.manifest import Attached, SignOff
from tests.documents.examples import inputs_of, part_of, reviewed, with_sample


def test_the_same_review_has_no_changes():
    assert changes([part_of("vph-soil-clean")], [reviewed(inputs_of("vph-soil-clean"))]) == []


def test_a_corrected_ph_lists_the_results_the_check_and_the_sample():
    before = part_of("gases-clean")
    found = changes([before], [reviewed(with_sample(before.inputs, "L01", ph=7.0))])
    methane = before.review.results[0].reported
    assert found[0] == f"L01, Methane: was {methane} mg/L, now {methane} mg/L (qualifier J-)."
    assert found[3:] == ["Preservation, L01: was passed, now failed.", "Sample L01: pH was 1.5, now 7."]


def test_a_changed_peak_and_a_new_method_are_listed():
    before = part_of("gases-clean")
    target = next(each for each in before.inputs.injections if each.sample == "L02")
    changed = replace(target, peaks=(replace(target.peaks[0], area=target.peaks[0].area * 1.1), *target.peaks[1:]))
    after = reviewed(before.inputs, injections=tuple(changed if e is target else e for e in before.inputs.injections))
    found = changes([before], [after, part_of("vph-water-clean")])
    assert found[0] == "Method vph was added."
    assert found[1].startswith("dissolved-gases: L02, Methane: was ")
    assert found[-1] == f"dissolved-gases: Injection {target.key}: peaks changed (Methane)."


def test_what_people_wrote_is_compared_too():
    paragraph = Paragraph(key="receipt", heading="Receipt", text="On ice.")
    after = SignOff(
        narrative=(replace(paragraph, text="Warm."),),
        answers={"a": "Seen."},
        attachments=(Attached(kind="other", name="custody.pdf", sha256="0"),),
    )
    assert sign_off_changes(SignOff(narrative=(paragraph,)), after) == [
        "Narrative, Receipt: reworded.",
        "The answers to 1 check changed.",
        "Attachment custody.pdf was added.",
    ]
