from datetime import date

from msgspec.structs import replace

from labreview.documents.changes import changes, sign_off_changes
from labreview.documents.dossier import Paragraph
from labreview.documents.package.manifest import Attached, SignOff
from labreview.engine.standing import Mdl, Standing
from labreview.methods.plan import Plan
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
    was, now = target.peaks[0].area, changed.peaks[0].area
    assert found[-1] == f"dissolved-gases: Injection {target.key}: Methane area was {was:.7g}, now {now:.7g}."


def test_a_changed_method_plan_study_or_standard_gives_the_field_and_both_values():
    before = part_of("voc-clean")
    method, (mix, *mixes) = before.inputs.method, before.inputs.standards
    rules = method.rules | {"holding_time": replace(method.rules["holding_time"], limits={"days": 30})}
    first, *others = mix.components
    after = reviewed(
        before.inputs,
        method=replace(method, version=2, rules=rules),
        plan=Plan(analytes=tuple(each.name for each in method.reportable[10:])),
        standing=Standing(mdls=(Mdl(analyte="Benzene", value=0.1 + 0.2, effective=date(2020, 1, 1)),)),
        standards=(replace(mix, components=(replace(first, concentration=0.51), *others)), *mixes),
    )
    found = changes([before], [after])
    assert len([line for line in found if ": 10 results removed: " in line]) == len(before.inputs.samples)
    assert "Method: Holding time › Days from collection was 14, now 30." in found
    assert "Studies on file: MDLs added: Benzene (0.3)." in found
    assert (
        f"Standard {mix.name}: Components › {first.analyte} › Concentration was {first.concentration:g}, now 0.51."
        in found
    )


def test_what_people_wrote_is_compared_too():
    paragraph = Paragraph(key="receipt", heading="Receipt", text="Seven came. On ice.")
    after = SignOff(
        narrative=(replace(paragraph, text="Seven came. Warm."),),
        answers={"vph|ccv|R1/022|Benzene|": "Seen."},
        attachments=(Attached(kind="other", name="custody.pdf", sha256="0"),),
    )
    assert sign_off_changes(SignOff(narrative=(paragraph,)), after) == [
        "Narrative, Receipt: was “On ice.”, now “Warm.”",
        "The answer on Continuing calibration, R1/022, Benzene: added “Seen.”",
        "Attachment custody.pdf was added.",
    ]
