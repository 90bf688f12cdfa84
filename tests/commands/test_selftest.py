import io
import json
import shutil
from unittest import mock

import pytest
from pypdf import PdfReader

from labreview import __version__, cli
from labreview.chemistry import headspace
from labreview.commands.selftesting import cases, outcome, published
from labreview.jobs.models import Job
from labreview.jobs.worker import drain
from labreview.methods.library import BUILTIN_KEYS
from labreview.operations import integrity

EXAMPLES = outcome.examples_folder()


@pytest.fixture
def one_case(monkeypatch, tmp_path):
    """An installation with a single case, whose files a test may spoil."""
    for folder in ("thesis", "cases/gases-clean"):
        shutil.copytree(EXAMPLES / folder, tmp_path / "examples" / folder)
    monkeypatch.setattr(cases, "CASES", {"cases/gases-clean": "Clean."})
    monkeypatch.setattr(outcome, "examples_folder", lambda: tmp_path / "examples")
    return tmp_path / "examples" / "cases" / "gases-clean"


def text(content, pages=2):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages[:pages]).split())


def differences():
    return [(one.subject, one.quantity) for example in outcome.run().examples for one in example.differences]


def test_this_installation_passes_and_says_so_in_a_dated_pdf(tmp_path, capsys):
    assert cli.main(["selftest", "--out", str(tmp_path)]) == 0
    (report,) = tmp_path.glob("labreview-selftest-20??-??-??-??????.pdf")
    assert "PASSED" in capsys.readouterr().out
    printed = text(report.read_bytes())
    assert "PASSED" in printed and f"labreview {__version__}" in printed and "numpy" in printed
    assert "Sample, 75 ppmv mg/L 0.0507 0.0506" in printed


def test_every_example_is_run_and_every_method_has_one():
    answers = {path.parent.relative_to(EXAMPLES).as_posix(): path for path in EXAMPLES.rglob("expected.json")}
    assert set(answers) == set(cases.CASES)
    assert {json.loads(path.read_text())["method"] for path in answers.values()} == set(BUILTIN_KEYS)


def test_an_area_that_is_off_by_a_hundredth_of_a_percent_fails(one_case, tmp_path, capsys):
    lines = [line.split(",") for line in (one_case / "peaks.csv").read_text().splitlines()]
    peak = next(line for line in lines if line[:2] == ["009", "Methane"])
    peak[4] = str(float(peak[4]) * 1.0001)
    (one_case / "peaks.csv").write_text("".join(",".join(line) + "\n" for line in lines))
    assert cli.main(["selftest", "--out", str(tmp_path / "report.pdf")]) == 1
    assert "L01, Methane, Value: expected" in capsys.readouterr().out
    printed = text((tmp_path / "report.pdf").read_bytes())
    assert "FAILED" in printed and "L01, Methane Value" in printed


@pytest.mark.parametrize(
    ("spoil", "difference"),
    [
        (lambda wanted: wanted["failed"].append(["ccv", "Methane"]), ("ccv, Methane", "Check")),
        (lambda wanted: wanted["results"][0].update(qualifier="J"), ("L01, Methane", "Qualifier")),
        (lambda wanted: wanted["results"][0].update(flags=["B"]), ("L01, Methane", "Flags")),
        (lambda wanted: wanted["results"][0].update(value=None), ("L01, Methane", "Value")),
        (lambda wanted: wanted["results"][0].update(sample="L99"), ("L99, Methane", "Row")),
        (lambda wanted: wanted["results"].pop(), ("All results", "Count")),
        (lambda wanted: wanted.update(present={"checks": [{"status": "fail"}]}), ("fail", "Checks")),
        (lambda wanted: wanted.update(absent={"checks": [{"rule": "ccv"}]}), ("ccv", "Checks")),
        (lambda wanted: wanted.clear(), ("The example", "Running it")),
    ],
)
def test_each_kind_of_answer_can_differ(one_case, spoil, difference):
    wanted = json.loads((one_case / "expected.json").read_text())
    spoil(wanted)
    (one_case / "expected.json").write_text(json.dumps(wanted))
    (example,) = cases.examples(one_case.parent.parent)
    assert difference in [(one.subject, one.quantity) for one in example.differences]


def test_wrong_arithmetic_and_a_lost_example_are_found(one_case):
    with mock.patch.object(headspace, "in_water", lambda *_: 0.0):
        assert next(published.examples(EXAMPLES)).differences
    shutil.rmtree(one_case)
    assert differences() == [("The example", "Running it")]


def test_a_report_that_cannot_be_written_is_no_success(one_case, capsys):
    assert cli.main(["selftest", "--out", str(one_case / "peaks.csv" / "inside")]) == 2
    assert "cannot be written" in capsys.readouterr().err


def test_the_server_keeps_the_report_of_a_pass_and_of_a_failure(one_case, admin, api, signed_in):
    client = signed_in(admin)
    assert "The report will appear here" in client.post("/system/selftests/", follow=True).text
    drain(raise_errors=True)
    (one_case / "peaks.csv").unlink()
    job = api(admin).post("/api/v1/system/selftests/").data["id"]
    drain()
    assert Job.objects.get(pk=job).state == Job.State.FAILED

    failed, passed = api(admin).get("/api/v1/system/selftests/").data
    assert (failed["passed"], passed["passed"], passed["by"]) == (False, True, admin.username)
    assert "FAILED" in text(api(admin).get(f"/api/v1/system/selftests/{failed['id']}/report/").getvalue(), 1)
    assert "PASSED" in text(client.get(f"/system/selftests/{passed['id']}/report/").getvalue(), 1)
    assert "The last self-test failed" in client.get("/system/").text
    assert client.get(f"/system/selftests/{passed['id'] - 1}/report/").status_code == 404
    assert list(integrity.faults()) == []
