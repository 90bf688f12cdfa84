"""Two clients' samples share one run, and the files are named after them."""

import hashlib
import io
import json

from msgspec.structs import replace

from labreview.core.files import store
from labreview.documents.package.verification import verify
from labreview.laboratory.services import add_standards
from labreview.projects.services import create_sdg, log_samples
from labreview.readers.source import SourceFile
from labreview.runs.models import RunFile
from labreview.runs.services import save_run
from tests.deliverables.releasing import body, contents, everything_in, release
from tests.lab import log_case, new_project, read_case, settle
from tests.zips import members


def holding(path, content, *injections):
    return RunFile(path=path, file=store(content), injections=list(injections))


def test_no_deliverable_holds_another_projects_sample_names(project, analyst, qa, manager, signed_in):
    version, samples, standards, injections = read_case("gases-clean")
    moved = {each.sample for each in injections if each.type == "ms"} | {"L03"}
    moved |= {each.lab_id for each in samples if each.parent in moved}

    def renamed(name):
        return f"RIVAL{name}" if name in moved else name

    theirs = [
        replace(each, lab_id=renamed(each.lab_id), field_id=f"RIVAL{each.field_id}", parent=renamed(each.parent))
        for each in samples
        if each.lab_id in moved
    ]
    other = create_sdg(user=analyst, project=new_project("RIVAL-PROJECT", analyst), name="RIVAL-SDG")
    sdg = create_sdg(user=analyst, project=project, name="SDG-1")
    log_samples(user=analyst, sdg=other, samples=theirs)
    log_samples(user=analyst, sdg=sdg, samples=[each for each in samples if each.lab_id not in moved])
    add_standards(user=analyst, standards=standards)
    injections = [replace(e, sample=renamed(e.sample), name=f"{renamed(e.sample)}{e.name}") for e in injections]
    own, foreign = (
        next(e.name for e in injections if e.sample and ("RIVAL" in e.name) == side) for side in (False, True)
    )
    sequence = "\n".join(each.name for each in injections).encode()
    files = [
        SourceFile("RIVAL-and-us/sequence.csv", sequence),
        holding(f"{own}.txt", b"our own peaks", own),
        holding(f"{foreign}.txt", b"RIVAL peaks", foreign),
        holding("both.txt", b"two injections, one of them RIVAL's", own, foreign),
    ]
    save_run(user=analyst, method=version, injections=injections, files=files, title="RIVAL and us")

    draft = body(signed_in(analyst).get(f"/sdgs/{settle(sdg).pk}/drafts/package/"))
    released = release(sdg, analyst, qa)
    made = contents(released)
    exported = body(signed_in(manager).get(f"/projects/{project.pk}/export/?kind=zip"))
    for content in (draft, exported):
        text = everything_in(content)
        assert "rival" not in text.lower()
        assert own in text and "our own peaks" in text
    assert own in everything_in(made["data_package"])  # so names in a PDF are seen
    withheld = {each["sha256"] for each in json.loads(members(made["package"])["manifest.json"])["withheld"]}
    assert withheld == {hashlib.sha256(sequence).hexdigest(), files[3].file_id}
    assert verify(io.BytesIO(made["package"])).differences == []


def test_a_file_that_only_mentions_another_projects_sample_is_withheld(project, analyst, signed_in):
    from openpyxl import Workbook

    log_case("gases-clean", new_project("P-200", analyst), analyst, prefix="RIVAL ")
    sdg, version, injections = log_case("gases-clean", project, analyst)
    book, excel = Workbook(), io.BytesIO()
    book.active.append(["L01", "RIVAL MW-2"])
    book.save(excel)
    files = [
        SourceFile("samples.csv", b"lab_id\nL01\nRIVAL L01\n"),
        SourceFile("samples.xlsx", excel.getvalue()),
        SourceFile("report.txt", "Sample name : RIVAL L02 (diluted)".encode("utf-16")),
        SourceFile("RIVAL L03_rerun.D/data.ch", b"\x01\x02"),
        SourceFile("signal.ch", b"\x02\x09" + "RIVAL L04".encode("utf-16-le") + b"\0\0\x07"),
        RunFile(path="sequence.csv", file=store(b"a sample that nobody has logged"), left_out=True),
        SourceFile("peaks.csv", b"L01,MW-1,1234"),
    ]
    save_run(user=analyst, method=version, injections=injections, files=files)
    inside = members(body(signed_in(analyst).get(f"/sdgs/{settle(sdg).pk}/drafts/package/")))
    assert [name.rpartition("/")[2] for name in inside if name.startswith("inputs/uploads")] == ["peaks.csv"]
    assert len(json.loads(inside["manifest.json"])["withheld"]) == 6
