"""What people who may open a page must still not find in it."""

import re

from labreview.audit.models import AuditEntry
from labreview.reviews.models import Result
from labreview.runs.models import Injection, Run
from tests.access.world import BENCH_TALK, CLIENTS_NAME

NO_RECORDS = ("api:schema", "api:docs")
WIDER = ({"export": "csv"}, {"page_size": 2000})


def readings(visitors, who, *sdgs):
    """Whatever the person can be shown about these SDGs: each address once, and each list whole."""
    asked = set()
    for sdg in sdgs:
        for request in visitors.requests(sdg, forms=False):
            if request.name in NO_RECORDS or (request.address, str(request.query)) in asked:
                continue
            if not request.rule.read or not _worth_asking(who, request.rule):
                continue  # the walk reads every refusal
            asked.add((request.address, str(request.query)))
            answer = visitors.send(who, "GET", request)
            yield answer
            if b"export=csv" in answer.content or answer.content.startswith(b'{"count"'):
                yield visitors.send(who, "GET", request, query=WIDER[request.name.startswith("api:")])


def _worth_asking(who, rule):
    if who == "neighbour":
        return rule.on in ("run", "original", "injection", "sample") or (not rule.on and "outsider" in rule.read)
    return who in rule.read


def mentions(pattern, answers):
    found = ((answer, re.search(pattern, answer.text)) for answer in answers)
    return [f"{answer.what}: {answer.text[max(at.start() - 60, 0) : at.end() + 60]}" for answer, at in found if at]


def test_nothing_shown_to_an_outsider_names_the_project(visitors):
    assert not (found := mentions(CLIENTS_NAME, readings(visitors, "outsider", None))), "\n".join(found)


def test_an_administrator_sees_the_project_but_no_sample_or_result(visitors):
    answers = list(readings(visitors, "admin", None))
    assert mentions("Qzx works", answers)
    assert not (found := mentions(rf"{BENCH_TALK}|Qzx-\w+-(?:L0|MW)|{_unapproved()}", answers)), "\n".join(found)


def test_another_project_on_the_same_run_is_shown_none_of_its_names(visitors):
    w = visitors.world
    run = Run.objects.filter(injections__sample__sdg=w.neighbours).first()
    answers = list(readings(visitors, "neighbour", w.approved))
    for request in visitors.requests(w.approved, forms=False):
        if "/sdgs/" in request.address and request.rule.read:
            address = request.address.replace(f"/{w.approved.pk}/", f"/{w.neighbours.pk}/")
            answers.append(visitors.send("neighbour", "GET", request, address=address))
    addresses = [f"/api/v1/chromatograms/{pk}/" for pk in run.injections.values_list("pk", flat=True)]
    addresses += [each.get_absolute_url() for each in Injection.objects.filter(run=run, type__in=("ccv", "ms"))]
    addresses += [f"/api/v1/audit/{each.pk}/" for each in AuditEntry.objects.filter(action__startswith="run.")]
    answers += [visitors.send("neighbour", "GET", request, address=address, query={}) for address in addresses]
    assert len(mentions("Next-L07", answers)) > 10
    assert not (found := mentions(CLIENTS_NAME, answers)), "\n".join(found)


def _unapproved():
    """Matches a number, as printed or in full, that only an unapproved review holds."""

    def forms(rows):
        detects = rows.exclude(value=None).values_list("reported", "value")
        return {text for reported, value in detects for text in (reported, repr(value)[:9]) if len(text) > 4}

    only = forms(Result.objects.filter(review__approved=False)) - forms(Result.objects.filter(review__approved=True))
    return rf"(?<![\d.])(?:{'|'.join(re.escape(text) + ('(?![0-9])' * (len(text) < 9)) for text in sorted(only))})"


def test_a_project_manager_is_shown_no_unapproved_result(visitors):
    w, unapproved = visitors.world, f"{_unapproved()}|{BENCH_TALK}"
    answers = list(readings(visitors, "manager", w.open, w.submitted, w.amended))
    assert not (found := mentions(unapproved, answers)), "\n".join(found)
    # The same search does find them where they belong, and the approved revision stays in force.
    for sdg in (w.open, w.submitted, w.amended):
        (grid,) = (each for each in visitors.requests(sdg, forms=False) if each.name == "reviews:grid")
        assert mentions(_unapproved(), [visitors.send("analyst", "GET", grid)])
    in_force = Result.objects.get(
        review__sdg=w.amended, review__approved=True, sample__endswith="L02", analyte="Methane"
    )
    assert in_force.reported in visitors.send("manager", "GET", grid).text
