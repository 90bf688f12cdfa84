"""What keeps the benchmarks honest, and runnable, between their runs."""

from benchmarks.figures import Figure, percentile
from benchmarks.lists import TOGETHER
from benchmarks.pages import PAGES
from benchmarks.reviewing import read_and_review
from benchmarks.workload import delivery
from labreview.studies.models import Chart
from tests.lab import load_case


def test_the_workload_is_a_full_sdg_with_its_two_planted_faults(tmp_path):
    found = read_and_review(delivery(0).write(tmp_path / "sdg"))
    assert len(found.results) == 20 * 67
    failed = {(check.rule, check.analyte) for check in found.checks if check.status == "fail"}
    assert failed == {("ccv", "Bromoform"), ("surrogate_recovery", "Toluene-d8")}


def test_percentiles_go_by_nearest_rank_and_a_miss_is_shown():
    assert [percentile(range(60, 0, -1), 95), percentile([3, 1, 2], 95), percentile([3, 1, 2], 50)] == [57, 3, 2]
    assert str(Figure("work", "2 s", "1 s", 2, "at most 1.5", False)).endswith("| 2.00 | at most 1.5 | MISSED |")


def test_every_timed_address_opens(project, analyst, qa, manager, signed_in):
    sdg = load_case("gases-clean", project, analyst)
    clients = {"analyst": signed_in(analyst), "qa": signed_in(qa), "manager": signed_in(manager)}
    for page in (*PAGES, *TOGETHER):
        address = page.address.format(sdg=sdg.pk, chart=Chart.objects.first().pk)
        assert clients[page.username].get(address).status_code == 200, address


def test_the_control_chart_pages_pin_their_queries(project, analyst, qa, signed_in, django_assert_num_queries):
    client = signed_in(qa)
    for case, prefix, kind in (("gases-clean", "", "ccv"), ("voc-clean", "V-", "internal_standard_area")):
        load_case(case, project, analyst, prefix)
        for address, queries in (("/charts/", 8), (Chart.objects.filter(kind=kind).first().get_absolute_url(), 10)):
            client.get(address)
            with django_assert_num_queries(queries):
                client.get(address)
