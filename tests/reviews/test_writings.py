from io import BytesIO

import pytest
from PIL import Image

from labreview.core.errors import RefusedError
from labreview.reviews.content import content_of
from labreview.reviews.dossiers import dossier_of, narrative_of
from labreview.reviews.services import writings
from tests.lab import settle, submit
from tests.reviews.helpers import correct_run


def photograph():
    picture = BytesIO()
    Image.new("RGB", (60, 80), "white").save(picture, "PNG")
    return picture.getvalue()


def edit(analyst, sdg, key, text, **more):
    writings.edit_narrative(user=analyst, sdg=sdg, key=key, text=text, content_hash=content_of(sdg).hash, **more)


def paragraph(sdg, key):
    return next(each for each in narrative_of(content_of(settle(sdg))) if each.key == key)


def test_an_edit_survives_recomputation_and_goes_stale_with_its_finding(faulty, analyst):
    key = next(each.key for each in narrative_of(content_of(faulty)) if each.key.endswith(":ccv"))
    edit(analyst, faulty, "scope", "Nine groundwaters.")
    edit(analyst, faulty, key, "The middle CCV read low.")
    ccv = next(check for check in content_of(faulty).exceptions.values() if check.rule == "ccv")
    correct_run(analyst, ccv.injection, 0.98)
    assert (paragraph(faulty, "scope").text, paragraph(faulty, "scope").stale) == ("Nine groundwaters.", "")
    assert (paragraph(faulty, key).text, paragraph(faulty, key).stale) == ("The middle CCV read low.", "changed")
    with pytest.raises(RefusedError, match="not ready"):
        submit(faulty, analyst)
    edit(analyst, faulty, key, "The middle CCV read low.")
    submit(faulty, analyst)
    assert faulty.status == "submitted"


def test_empty_text_goes_back_to_the_draft(clean, analyst):
    before, drafted = content_of(clean).hash, paragraph(clean, "scope").text
    edit(analyst, clean, "scope", "Mine.")
    edit(analyst, clean, "scope", "")
    assert (paragraph(clean, "scope").text, content_of(clean).hash) == (drafted, before)


def test_a_paragraph_can_be_added(clean, analyst):
    edit(analyst, clean, "", "One vial arrived cracked.", heading="Breakage")
    assert [each.text for each in dossier_of(clean).narrative if each.heading == "Breakage"] == [
        "One vial arrived cracked."
    ]


def test_attachments_are_part_of_the_content_and_added_once(clean, analyst):
    before = content_of(clean).hash
    for _ in range(2):
        attached = writings.attach(
            user=analyst, sdg=clean, kind="chain_of_custody", name="coc.png", content=photograph()
        )
    assert [each.content for each in dossier_of(clean).attachments] == [photograph()]
    assert content_of(clean).hash != before
    writings.detach(user=analyst, attachment=attached, reason="Another cooler's.")
    assert content_of(clean).hash == before


def test_a_file_that_cannot_be_bound_in_is_refused_by_name(clean, analyst):
    with pytest.raises(RefusedError, match=r"notes\.pdf"):
        writings.attach(user=analyst, sdg=clean, kind="bench_notes", name="notes.pdf", content=b"<html>")
