"""The manual's links lead somewhere, and its API examples work as they are printed."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from labreview.accounts.services import create_token
from labreview.commands import verify
from labreview.jobs.worker import drain
from tests.lab import CASES, PASSWORD, expected

ROOT = Path(__file__).parent.parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")), *sorted((ROOT / "examples").rglob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    local = (target.partition("#") for target in targets if "://" not in target)
    return [((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in local]


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def example(name, language):
    (code,) = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / name).read_text(encoding="utf-8"), re.DOTALL)
    return code


def token_of(user):
    return create_token(user=user, password=PASSWORD, name="Example", days=1)[1]


def test_every_link_and_anchor_resolves():
    broken = [
        f"{page.name} -> {target.name}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert set((ROOT / "docs").rglob("*.md")) - {target for target, _ in links(ROOT / "README.md")} == set()


def test_the_api_page_names_every_resource(api, analyst):
    paths = api(analyst).get("/api/v1/schema/", HTTP_ACCEPT="application/json").json()["paths"]
    text = prose(ROOT / "docs" / "api.md")
    assert {name for name in (path.split("/")[3] for path in paths) if f"`{name}/" not in text} == set()


def test_the_api_example_goes_from_upload_to_a_package_that_verifies(live_server, project, analyst, qa, tmp_path):
    case = "gases-ccv-and-spike"
    shutil.copytree(CASES / case, tmp_path / "examples" / "cases" / case)
    settings = {"ADDRESS": live_server.url, "ANALYST_TOKEN": token_of(analyst), "QA_TOKEN": token_of(qa)}
    settings |= {"ANALYST_PASSWORD": PASSWORD, "QA_PASSWORD": PASSWORD, "no_proxy": "*"}
    command = [sys.executable, "-I", "-S", "-c", example("api.md", "python")]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | settings, stdout=subprocess.PIPE, text=True) as run:
        while run.poll() is None:
            drain(raise_errors=True)
            try:
                run.wait(0.1)
            except subprocess.TimeoutExpired:
                continue
        printed = run.stdout.read()
    assert run.returncode == 0
    assert sorted(line.split() for line in printed.splitlines()) == [
        f"{row['sample']} {row['reported']} mg/L {row['qualifier']}".split()
        for row in expected(case)["results"]
        if row["analyte"] == "Methane"
    ]
    assert verify.main([str(tmp_path / "package.zip")]) == 0


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_curl_examples_upload_a_run_and_list_its_results(live_server, project, analyst):
    settings = {"ADDRESS": live_server.url, "TOKEN": token_of(analyst), "no_proxy": "*"}
    upload = example("uploading.md", "sh").replace("project=1 ", f"project={project.pk} ")
    subprocess.run(["sh", "-c", upload], env=os.environ | settings, cwd=CASES / "gases-clean", check=True)
    drain(raise_errors=True)
    found = json.loads(subprocess.check_output(["sh", "-c", example("api.md", "sh")], env=os.environ | settings))
    assert [row["analyte"] for row in found["results"]] == ["Methane"] * 5
    assert found["next"]
