"""People read names, not the keys under which things are stored."""

import re

from django.utils.html import strip_tags

from labreview.laboratory.models import MethodVersion
from labreview.laboratory.selectors import method_titles
from labreview.laboratory.versions import copy_method
from labreview.reviews.templatetags.checks import by_line
from labreview.runs.models import Run
from labreview.studies.models import Chart
from tests.journeys.steps import CASE
from tests.lab import approve, load_case

TITLE = "Dissolved gases by headspace GC-FID"


def read(client, address):
    return strip_tags(re.sub(r"<script.*?</script>", "", client.get(address).text, flags=re.DOTALL))


def test_pages_give_a_methods_title_and_a_types_name(project, analyst, qa, signed_in):
    approve(load_case(CASE, project, analyst), analyst, qa)
    for address in (
        "/charts/",
        Chart.objects.first().get_absolute_url(),
        f"/projects/{project.pk}/trends/",
        "/studies/new/mdl/?method=dissolved-gases&source=injections",
    ):
        text = read(signed_in(analyst), address)
        assert TITLE in text, address
        assert not re.search("dissolved-gases|method_blank", text), address


def test_a_job_is_named_for_those_who_may_know_its_subject(project, analyst, admin, signed_in):
    load_case(CASE, project, analyst)
    text = read(signed_in(analyst), "/jobs/")
    assert "Review SDG SDG-1" in text
    assert f"Chart run {Run.objects.get().reference}" in text
    text = read(signed_in(admin), "/jobs/")
    assert "Review an SDG" in text
    assert "SDG-1" not in text


def test_methods_that_share_a_title_are_told_apart(project, analyst, admin):
    load_case(CASE, project, analyst)
    copy = copy_method(user=admin, source=MethodVersion.objects.get(key="dissolved-gases"), key="ours")
    assert method_titles()["dissolved-gases"] == TITLE
    MethodVersion.objects.filter(pk=copy.pk).update(draft=False)
    assert method_titles()["ours"] == f"{TITLE} (ours)"


def test_the_narrative_names_the_analyst_in_full(project, analyst, signed_in):
    sdg = load_case(CASE, project, analyst)
    assert "Analysed by Test Analyst." in read(signed_in(analyst), f"{sdg.get_absolute_url()}narrative/")


def test_a_long_message_has_a_line_for_each_sentence():
    sentences = [
        "Benzene in L01 goes from 1.20 µg/L to <0.500 µg/L U: a detect is lost.",
        "1,2-Dichloroethane in L01 goes from 0.7 µg/L J to 0.7 µg/L.",
        "m,p-Xylene in L01 goes from 12.4 µg/L J to 12.4 µg/L.",
        "Without it, this is out of limits: “The RSD is 38.8%; it must be under 20%.”",
    ] * 2
    assert by_line(" ".join(sentences)).splitlines() == sentences
    assert "\n" not in by_line(" ".join(sentences[:2]))
