"""What must hold for any laboratory's injections."""

import random
from datetime import timedelta

import msgspec
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from labreview.engine.decisions import Decision
from labreview.engine.outputs import Review
from labreview.engine.review import review
from labreview.engine.scope import history_depth, needed_injections
from labreview.engine.standing import Mdl, Standing
from labreview.engine.working import working
from labreview.methods.catalogue import new_rule
from labreview.methods.library import builtin
from labreview.methods.plan import Plan
from tests.engine.sdg import DAY, EPA_624, EPA_8260D, GASES, SPME, START, VOC, VPH, Sdg

_KINDS = ["ccv"] * 4 + ["foreign"] * 5 + ["method_blank", "lcs", "lcsd", "tune", "second_source", "solvent_blank"]


def laboratory(method, seed):
    """A dozen disorderly runs on two instruments, a few of them with the SDG's samples. Nothing need be sound."""
    sdg, chance, hours = Sdg(method), random.Random(seed), 0.0
    sdg.injections.clear()
    for run in range(12):
        hours += chance.choice([0.5, 5, 20, 400])
        place = {"run": f"R{run}", "instrument": chance.choice(["GC", "GC", "GC", "GC2"])}
        batch = chance.choice(["", "B1", "B1", "B2"])
        kinds = ["calibration"] * chance.choice([0, 0, 3]) + chance.choices(_KINDS, k=chance.randint(0, 6))
        if chance.random() < 0.25:
            for kind in ("sample", "sample", chance.choice(["ms", "msd", "duplicate"])):
                kinds.insert(chance.randint(0, len(kinds)), kind)
        for number, kind in enumerate(kinds):
            hours += 0.4
            fields = place | {"batch": batch}
            if kind in ("calibration", "ccv", "second_source"):
                fields["standard"] = chance.choice(["L5", "L25", "L100"])
            elif kind in ("lcs", "lcsd", "ms", "msd"):
                fields["standard"] = "SPIKE"
            if kind in ("sample", "ms", "msd", "duplicate"):
                fields["sample"] = chance.choice(list(sdg.samples))
            amounts = {sdg.main: chance.choice([0, 3, 40, 900])} if "standard" not in fields else None
            name = f"{run}-{number}"
            sdg.add(
                name, kind.replace("foreign", "sample"), hours, amounts=amounts, foreign=kind == "foreign", **fields
            )
            noisy = (replace(p, area=p.area and p.area * chance.uniform(0.6, 1.4)) for p in sdg.injections[name].peaks)
            sdg.set(name, peaks=tuple(noisy))
    for number, injection in enumerate(chance.sample(list(sdg.injections.values()), 3)):
        sdg.decisions.append(Decision(id=number, kind="reject_injection", reason="A reason.", injection=injection.key))
    sdg.decisions = [
        d for d in sdg.decisions if not any(i.key == d.injection and i.foreign for i in sdg.inputs().injections)
    ]
    return sdg.inputs()


laboratories = st.builds(
    laboratory, st.sampled_from([GASES, VPH, VOC, SPME, EPA_8260D, EPA_624]), st.integers(0, 10**6)
)


def with_peaks(inputs, change):
    return replace(inputs, injections=tuple(replace(i, peaks=tuple(change(i))) for i in inputs.injections))


@settings(max_examples=8)
@given(laboratories, st.randoms(use_true_random=True))
def test_row_order_changes_nothing(inputs, chance):
    def shuffled(rows):
        return tuple(chance.sample(rows, len(rows)))

    standards = [replace(standard, components=shuffled(standard.components)) for standard in inputs.standards]
    mixed = replace(
        inputs, samples=shuffled(inputs.samples), standards=shuffled(standards), injections=shuffled(inputs.injections)
    )
    assert review(with_peaks(mixed, lambda injection: shuffled(injection.peaks))) == review(inputs)


@settings(max_examples=8)
@given(laboratories, st.floats(1e-6, 1e6))
def test_scaling_all_areas_changes_no_result(inputs, scale):
    before = review(inputs)
    after = review(with_peaks(inputs, lambda i: (replace(p, area=p.area and p.area * scale) for p in i.peaks)))
    assert [r.value or 0 for r in after.results] == pytest.approx([r.value or 0 for r in before.results], rel=1e-9)
    assert [replace(r, value=0) for r in after.results] == [replace(r, value=0) for r in before.results]
    assert [(c.id, c.status) for c in after.checks] == [(c.id, c.status) for c in before.checks]


@settings(max_examples=30)
@given(laboratories)
@example(laboratory(GASES, 607))  # vials without checks, with unrelated injections between them
def test_the_needed_injections_give_the_same_review(inputs):
    needed = needed_injections(with_peaks(inputs, lambda injection: ()))
    scoped = replace(inputs, injections=tuple(i for i in inputs.injections if i.key in needed))
    part, whole = review(scoped), review(inputs)
    for found in (part, whole):  # a rejection's effect is told from the needed injections alone
        found.checks = [replace(c, message="") if c.rule == "manual_edit" else c for c in found.checks]
    assert part == whole
    assert needed_injections(scoped) == needed


@settings(max_examples=8)
@given(laboratories)
def test_other_clients_peaks_reach_only_the_carry_over_warnings(inputs):
    whole, stripped = review(inputs), review(with_peaks(inputs, lambda i: () if i.foreign else i.peaks))
    for found in (whole, stripped):
        found.checks = [check for check in found.checks if check.rule not in ("carry_over", "over_range_carry_over")]
    assert whole == stripped


@settings(max_examples=8)
@given(laboratories)
def test_a_review_is_whole(inputs):
    found = review(inputs)
    checks = {check.id: check for check in found.checks}
    assert not any(identity.endswith("+") for identity in checks)
    assert all(check.message.endswith((".", ".”")) and "{" not in check.message for check in found.checks)
    assert len(found.results) == len(inputs.samples) * len(inputs.method.reportable)
    for result in found.results:
        assert all(checks[finding.check].status == "fail" for finding in result.findings)
        assert result.qualifier in ("", "U") or any(finding.code for finding in result.findings)
    for result in found.results[:: len(found.results) // 3]:
        assert working(inputs, found, result.sample, result.analyte)[-1].numbers.startswith(result.reported)
    assert msgspec.json.decode(msgspec.json.encode(found), type=Review) == found


def with_run(sdg, run, hours, kinds):
    for number, kind in enumerate(kinds):
        fields = {"standard": "L25"} if kind in ("ccv", "lcs") else {"foreign": kind == "sample"}
        sdg.add(f"{run}{number}", kind, hours + number / 10, run=run, **fields)


@pytest.mark.parametrize("method", [GASES, VPH, VOC, SPME])
def test_a_later_run_changes_nothing_even_under_the_same_batch_name(method):
    sdg = Sdg(method)
    before, needed = sdg.review(), needed_injections(sdg.inputs())
    with_run(sdg, "next", 24, ["ccv", "method_blank", "lcs", "sample", "ccv"])
    sdg.calibrate("new", 48, run="later")
    assert (sdg.review(), needed_injections(sdg.inputs())) == (before, needed)
    for number, key in enumerate(["next/next0", "next/next1", "later/new1"]):
        sdg.decisions.append(Decision(id=number, kind="reject_injection", reason="A reason.", injection=key))
    assert needed_injections(sdg.inputs()) == needed


def test_rejecting_the_only_closing_check_in_another_run_stays_in_force():
    sdg = Sdg(GASES)
    sdg.set("ccv2", run="next")
    sdg.decide("reject_injection", injection="next/ccv2")
    assert "next/ccv2" in needed_injections(sdg.inputs())
    assert (sdg.review().decisions[0].applied, sdg.status("ccv_frequency")) == (True, "fail")


@pytest.mark.parametrize(("days", "status"), [(1, "pass"), (27, "fail"), (29, "fail")])
def test_a_run_without_a_blank_borrows_the_nearest_of_its_batch_and_says_so(days, status):
    sdg = Sdg(SPME)
    sdg.remove("mb")
    with_run(sdg, "other", 24 * days, ["method_blank"])
    assert (sdg.status("required_qc"), bool(sdg.checks("shared_batch"))) == (status, days < 28)


def test_another_batchs_quality_control_is_left_to_its_own_sdg():
    sdg = Sdg(VPH)
    sdg.add("theirs", "sample", 3, foreign=True, batch="B2")
    sdg.add("their-blank", "method_blank", 3.1, batch="B2", amounts={"Benzene": 9})
    sdg.add("their-ccv", "ccv", 4, standard="L25", amounts={"Benzene": 9})
    assert not [check for check in sdg.review().checks if check.status == "fail"]


def test_another_clients_reinjections_count_once_in_a_batch():
    sdg = Sdg(VPH)
    for number in range(3):
        sdg.add(f"theirs{number}", "sample", 1.1 + number / 10, foreign=True, foreign_sample="A")
    assert sdg.checks("required_qc")[-1].value == 5


def test_a_calibration_serves_until_the_next():
    sdg = Sdg(GASES)
    sdg.calibrate("new", 3, run="later")
    sdg.add("again", "sample", 4, sample="S2", run="later")
    sdg.set("cal1", acquired=START - timedelta(days=7))
    serving = {place.injection: (place.calibration, place.opening) for place in sdg.review().sequence}
    assert (serving["s2"], serving["again"]) == (("cal1", "ccv1"), ("later/new1", "later/new5"))


def test_history_depth():
    assert [history_depth(builtin(key)) for key in (GASES, VOC)] == [0, 3]


def with_every_rule(method):
    """An administrator may give any method any rule."""
    rules = {name: rule for key in (GASES, VPH, SPME, VOC) for name, rule in builtin(key).rules.items()}
    rules["internal_standard_retention"] = new_rule("internal_standard_retention", seconds=30)
    return replace(method, rules=rules | method.rules, tune=builtin(VOC).tune)


def spoilt(method, seed):
    """A sound SDG in which a tenth of the figures are missing, zero, negative or absurd."""
    chance = random.Random(seed)

    def spoil(record, *names, missing=(None,)):
        odd = [*missing, 0.0, -1.0, 1e-9, 1e12]
        return replace(record, **{name: chance.choice(odd) for name in names if chance.random() < 0.1})

    inputs = Sdg(method, soil=method == VPH and seed % 2).inputs()
    bench = [name for name in inputs.method.columns() if name.endswith(("_ml", "_ul", "_c", "_g"))]
    inputs = replace(
        inputs,
        method=with_every_rule(inputs.method),
        samples=tuple(spoil(sample, "ph", "moisture_pct", "receipt_temp_c") for sample in inputs.samples),
        standards=tuple(
            replace(
                standard, components=tuple(spoil(part, "concentration", missing=()) for part in standard.components)
            )
            for standard in inputs.standards
        ),
        injections=tuple(spoil(spoil(injection, *bench), "dilution", missing=()) for injection in inputs.injections),
        plan=Plan(report_to_mdl=True, report_uncertainty=True),
        standing=Standing(mdls=tuple(Mdl(analyte=a.name, value=1e-4, effective=DAY) for a in inputs.method.reportable)),
    )
    return with_peaks(inputs, lambda injection: (spoil(peak, "area", "rt", "height") for peak in injection.peaks))


@settings(max_examples=20)
@given(st.sampled_from([GASES, VPH, VOC, SPME, EPA_8260D, EPA_624]), st.integers(0, 10**6))
def test_absurd_figures_give_findings_and_never_an_exception(method, seed):
    inputs = spoilt(method, seed)
    found = review(inputs)
    assert msgspec.json.decode(msgspec.json.encode(found), type=Review) == found
    for result in found.results:
        assert (result.qualifier == "R" and result.findings) if result.problem else result.reporting_limit > 0
        assert result.value is None or result.value > 0
    assert working(inputs, found, "S1", found.results[0].analyte)
