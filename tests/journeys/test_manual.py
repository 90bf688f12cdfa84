"""The manual is served, its links lead somewhere, it explains its terms, and its API examples work as printed."""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from fnmatch import fnmatchcase
from pathlib import Path

import pytest

from labreview import __version__
from labreview.accounts.services import create_token
from labreview.commands import verify
from labreview.desk.manual import glossary, pages, screens
from labreview.documents.phrases import FLAGS, QUALIFIERS
from labreview.jobs.worker import drain
from tests.access.visiting import routes
from tests.lab import CASES, PASSWORD, expected

ROOT = Path(__file__).parent.parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/**/*.md")])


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


def unexplained(page):
    """The glossary's abbreviations that a page uses before it has spelt them out. Code and headings do not count."""
    text = re.sub(r"`[^`\n]*`|^ {4}.*$|^#+ .*$|<!--.*?-->", "", prose(page), flags=re.MULTILINE)
    text = " ".join(re.sub(r"\[([^\]]*)\]\([^)]*\)", r"[\1]", text).split())
    for term, meaning in glossary.meanings()["terms"].items():
        if term in ("GC", "CAS"):  # they are read as names
            continue
        if first := re.search(rf"(?<![\w%/-]){re.escape(term)}s?(?![\w/-]| ChemStation)", text):
            words = meaning.partition(".")[0].lower().replace("-", " ")
            spelt = words in text[: first.end() + 120].lower().replace("-", " ")
            spelt |= text[first.start() - 1 : first.end() + 1] == f"({first[0]})"
            linked = re.search(rf"\[[^\]]*{re.escape(term)}[^\]]*\]\([./\w]*glossary\.md", prose(page))
            if not (spelt or linked):
                yield term


def test_each_page_spells_out_an_abbreviation_where_it_first_uses_it():
    found = {str(page.relative_to(ROOT)): list(unexplained(page)) for page in PAGES if page.name != "glossary.md"}
    assert {name: terms for name, terms in found.items() if terms} == {}


def test_an_abbreviation_that_is_explained_too_late_is_found(tmp_path):
    filler = "And so on. " * 12
    text = f"A CCV, the `LCS`, a sample delivery group (SDG) and an [MDL](glossary.md). {filler}"
    (tmp_path / "page.md").write_text(f"{text} Continuing calibration verification.")
    assert list(unexplained(tmp_path / "page.md")) == ["CCV"]


def test_reports_give_the_glossarys_meanings():
    assert (glossary.meanings()["qualifiers"], glossary.meanings()["flags"]) == (QUALIFIERS, FLAGS)


def test_the_changelog_begins_with_this_version():
    assert re.findall(r"^## (.+)", prose(ROOT / "CHANGELOG.md"), flags=re.MULTILINE)[0] == __version__


def test_every_page_is_served_and_its_links_and_pictures_lead_somewhere_on_this_server(client, db):
    served = {url: client.get(url) for url in ("/manual/", *(pages.page(name).url for name in pages.sources()))}
    assert len(served) == len(PAGES)
    for url, answer in list(served.items()):
        assert answer.status_code == 200
        article = answer.text.partition("<article>")[2].partition("</article>")[0]
        assert "&lt;!--" not in article
        for target in re.findall(r'(?:href|src)="([^"]*)"', article):
            path, _, anchor = target.partition("#")
            if "://" not in path:
                found = served.get(path or url) or served.setdefault(path, client.get(path))
                assert target and found.status_code == 200, (url, target)
                assert not anchor or f'id="{anchor}"' in found.text, (url, target)
    with zipfile.ZipFile(io.BytesIO(served["/manual/files/examples/tutorial/run.zip"].getvalue())) as run:
        assert len(run.namelist()) == 18


@pytest.mark.parametrize(
    "address", ["nothing/", "../README/", "glossary.md/", "files/glossary.md", "files/../../run.py"]
)
def test_only_the_manuals_own_files_are_served(client, db, address):
    assert client.get(f"/manual/{address}").status_code == 404


def test_the_manual_can_be_searched(client, db):
    assert 'href="/manual/tutorial/#8-verify-the-package"' in client.get("/manual/?words=Verify+FINGERPRINT").text
    assert "No passage holds" in client.get("/manual/?words=<b>zzz").text


def test_every_screen_has_its_page_and_every_line_of_the_table_is_used():
    names = [name for name in routes() if not name.startswith("desk:")]
    assert [name for name in names if not screens.page_for(name, [])] == []
    deciding = {next((each for each, _ in screens.PAGES if fnmatchcase(name, each)), "") for name in routes()}
    assert {pattern for pattern, _ in screens.PAGES} - deciding == set()
    for target in filter(None, (*dict(screens.PAGES).values(), *screens.GUIDES.values())):
        name, _, anchor = target.partition("#")
        assert not anchor or anchor in anchors(ROOT / "docs" / f"{name}.md"), target
        assert name in pages.sources()


def test_help_leads_each_role_to_its_own_guide(signed_in, analyst, qa, manager):
    for person, address, page in (
        (analyst, "/", "analyst/"),
        (qa, "/", "qa-officer/"),
        (analyst, "/sdgs/", "analyst/#log-samples"),
        (manager, "/sdgs/", "project-manager/"),
    ):
        assert f'href="/manual/{page}">Help' in signed_in(person).get(address).text


def test_the_guides_name_only_buttons_and_links_that_the_application_has():
    sources = (*ROOT.glob("templates/**/*.html"), *ROOT.glob("labreview/**/*.py"), *ROOT.glob("static/**/*.js"))
    words = " ".join(path.read_text(encoding="utf-8") for path in sources)
    names = (*screens.GUIDES.values(), "batches", "hand-edits", "integration", "selftest", "studies", "control-charts")
    guides = (*(ROOT / "docs" / f"{name}.md" for name in names), *ROOT.glob("docs/data-systems/*.md"))
    labels = {
        (guide.name, label)
        for guide in guides
        for path in re.findall(r"\*\*(.+?)\*\*", " ".join(prose(guide).split()))
        for label in path.split(" → ")
    }
    assert len(labels) > 100
    assert {(name, label) for name, label in labels if label not in words} == set()
