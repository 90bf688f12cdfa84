from datetime import timedelta

import numpy as np
import pytest
from msgspec.structs import replace

from labreview.batches import curves
from labreview.batches.grid import entries_of
from labreview.batches.models import Calibration, CurveChoice
from labreview.core.errors import RefusedError
from labreview.engine import records
from labreview.operations import integrity
from labreview.reviews.content import content_of as content_of_sdg
from labreview.runs.services import save_run
from tests.batches.helpers import approve, now, settle, sign
from tests.lab import log_case, read_case
from tests.laboratory.pages import text_of
from tests.reviews.helpers import decide

pytestmark = pytest.mark.usefixtures("runs_from_one")

CASE = "gases-ccv-and-spike"
ORIGIN = "linear_origin"


def curves_of(content, analyte):
    return [(c.model, c.weighting, c.lowest, c.highest) for c in content.curves if c.analyte == analyte]


def choose(user, calibration, *choices):
    given = [records.CurveChoice(**choice) for choice in choices]
    curves.choose(
        user=user,
        calibration=calibration,
        choices=given,
        reason="Reads back better.",
        content_hash=now(calibration).hash,
    )


def grid(calibration, action, **changed):
    """What the page posts: every row, with those of some analytes replaced."""
    content = now(calibration)
    rows = [
        (entry.channel.number, *row)
        for entry in entries_of(content.part, calibration.key)
        for row in changed.get(entry.channel.analyte)
        or [(c.model, c.weighting, c.lowest or "", c.highest or "") for c in entry.choices]
    ]
    columns = dict(zip(("channel", "model", "weighting", "lowest", "highest"), zip(*rows, strict=True), strict=True))
    return columns | {"action": action, "content_hash": content.hash}


def test_several_choices_are_saved_with_one_reason_after_one_preview(sdg, calibration, analyst, qa, signed_in):
    sign(analyst, calibration)
    approve(qa, calibration)
    client, address = signed_in(analyst), f"/calibrations/{calibration.pk}/curves/"
    changed = {
        "Methane": [(ORIGIN, "none", "", 5000)],
        "Ethane": [(ORIGIN, "none", "", 250), (ORIGIN, "none", 250, "")],
    }
    preview = text_of(client.post(address, grid(calibration, "preview", **changed)))
    assert all(words in preview for words in ("2 curves would change", "signature would be withdrawn", str(sdg)))
    assert not CurveChoice.objects.exists()
    refused = client.post(address, grid(calibration, "save", **changed) | {"reason": " "})
    assert (refused.status_code, "2 curves would change" in text_of(refused)) == (400, True)
    posted = grid(calibration, "save", **changed) | {"reason": "The FID bends above 5000."}
    assert client.post(address, posted).status_code == 302

    content = now(calibration)
    assert curves_of(content, "Ethane") == [(ORIGIN, "none", 10, 250), (ORIGIN, "none", 250, 2000)]
    [part] = content_of_sdg(sdg).parts
    methane = next(curve for curve in part.review.calibrations if curve.analyte == "Methane")
    x, y = np.array([(level.x, level.y) for level in methane.levels if level.concentration <= 5000]).T
    assert methane.slope == pytest.approx(x @ y / (x @ x))
    assert (content.subject.status, CurveChoice.objects.count()) == ("open", 3)
    assert client.post(address, posted).status_code in (400, 409)  # sent twice
    assert client.get(f"{address}1/").status_code == 200
    choose(analyst, calibration, {"analyte": "Ethane"})
    assert len(curves_of(now(calibration), "Ethane")) == 1
    assert list(integrity.faults()) == []


def test_choices_that_cannot_stand_are_refused_together(calibration, analyst):
    with pytest.raises(RefusedError) as refusal:
        choose(
            analyst,
            calibration,
            {"analyte": "Methane", "model": "spline"},
            {"analyte": "Ethane", "highest": 50},
            {"analyte": "Ethane", "lowest": 1000},
            {"analyte": "Ethene", "lowest": 5000, "highest": 100},
            {"analyte": "Propane"},
        )
    said = " ".join(refusal.value.problems)
    assert all(words in said for words in ("“spline”", "leave out 250", "Ethene: no level", "Propane: this"))
    with pytest.raises(RefusedError, match="No curve was changed"):
        choose(analyst, calibration, {"analyte": "Methane", "lowest": 10000})  # one level
    assert not CurveChoice.objects.exists()


def test_the_grid_replaces_an_uploaded_choice_and_an_sdgs_decision(project, analyst):
    sdg, method, injections = log_case(CASE, project, analyst)
    table = [records.CurveChoice(analyte="CH4", highest=5000), records.CurveChoice(analyte="Ethane", lowest=50)]
    save_run(user=analyst, method=method, injections=injections, curves=table)
    decide(
        analyst, sdg, {"kind": "drop_level", "calibration": "R0001/001", "injection": "R0001/001", "analyte": "Ethene"}
    )
    calibration = Calibration.objects.get()

    def ranges():
        return {curve.analyte: (curve.lowest, curve.highest) for curve in now(calibration).curves}

    assert ranges() == {"Methane": (10, 5000), "Ethane": (50, 2000), "Ethene": (50, 2000)}
    choose(analyst, calibration, {"analyte": "Methane"}, {"analyte": "Ethene", "highest": 1000})
    assert ranges() == {"Methane": (10, 10000), "Ethane": (50, 2000), "Ethene": (10, 1000)}


def test_choices_carry_over_only_as_proposals(calibration, analyst, api, signed_in):
    choose(analyst, calibration, {"analyte": "Methane", "highest": 5000})
    method, _, _, injections = read_case(CASE)
    later = [replace(each, acquired=each.acquired + timedelta(days=30)) for each in injections[:6]]
    save_run(user=analyst, method=method, injections=later)
    settle()
    following = Calibration.objects.get(key="R0002/001")
    assert curves_of(now(following), "Methane")[0][3] == 10000
    assert "had choices for 1 analyte" in text_of(signed_in(analyst).get(following.get_absolute_url()))
    assert b"diamond-open" in signed_in(analyst).get(f"{following.get_absolute_url()}curves/0/?overlay=1").content

    address = f"/api/v1/initial-calibrations/{following.pk}"
    proposed = api(analyst).get(f"{address}/proposals/?by=previous").json()["choices"]
    given = {"choices": proposed, "reason": "As before.", "content_hash": now(following).hash}
    assert api(analyst).post(f"{address}/curves/", given).status_code == 200
    assert curves_of(now(following), "Methane") == [(ORIGIN, "none", 10, 5000)]


def test_proposals_fill_the_grid_and_save_nothing(project, analyst, signed_in):
    _, method, injections = log_case(CASE, project, analyst)
    x, y = np.array([10, 100, 1000, 5000]), np.array([each.peaks[0].area for each in injections[:4]])
    methane, *others = injections[5].peaks
    amount = round(methane.area / float(x @ y / (x @ x)), 3)  # as a data system that left out the top standard has it
    injections[5] = replace(injections[5], peaks=(replace(methane, amount=amount, amount_step=0.001), *others))
    top = injections[4]
    injections[4] = replace(top, peaks=(replace(top.peaks[0], area=top.peaks[0].area / 3), *top.peaks[1:]))
    save_run(user=analyst, method=method, injections=injections[:6])
    settle()
    calibration = Calibration.objects.get()
    for action in ("suggest", "data-system"):
        page = signed_in(analyst).post(f"/calibrations/{calibration.pk}/curves/", grid(calibration, action))
        [proposed] = [row["choice"] for row in page.context["grid"] if row["changed"]]
        assert (proposed.analyte, proposed.lowest, proposed.highest) == ("Methane", None, 5000)
    page = signed_in(analyst).post(f"/calibrations/{calibration.pk}/curves/", grid(calibration, "split-0"))
    assert [(row["choice"].lowest, row["choice"].highest) for row in page.context["grid"][:2]] == [
        (None, 1000),
        (1000, None),
    ]
    assert not CurveChoice.objects.exists()
