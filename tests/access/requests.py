"""For each route, a request that would succeed, so that a refusal can only be about who sent it."""

import json
from typing import NamedTuple

import msgspec
from django.urls import reverse

from labreview.accounts import links
from labreview.batches.models import Decision
from labreview.laboratory.models import Laboratory
from labreview.reviews.content import content_of
from labreview.reviews.models import Attachment
from tests.access.rules import from_areas
from tests.access.world import METHOD, injection_of, picture, tables
from tests.lab import PASSWORD
from tests.studies.bench import mdl_table

USUAL = {"reason": "As agreed", "comment": "As agreed", "password": PASSWORD}


class File(NamedTuple):
    name: str
    content: bytes


class Target(NamedTuple):
    arguments: dict
    record: object = None


def targets(w, sdg=None, study=None):
    """What each address points at. `sdg` and `study` take the place of those in every state."""
    found = {name: Target({"pk": each.pk}, each) for name, each in vars(w).items() if hasattr(each, "pk")}
    for names, other in (("open submitted approved empty", sdg), ("draft_study submitted_study", study)):
        found |= {name: Target({"pk": other.pk}, other) for name in names.split() if other}
    sdg = sdg or w.open
    injection, decision = injection_of(sdg), Decision.objects.filter(sdg=sdg).first()
    sample = sdg.samples.last()
    return found | {
        "": Target({}),
        "laboratory": Target({}, Laboratory.current()),
        "password_link": Target({"pk": w.newcomer.pk, "token": links.password_path(w.newcomer).split("/")[-2]}),
        "setup_link": Target({"token": links.setup_path().split("/")[-2]}),
        "method_section": Target({"pk": w.draft_method.pk, "name": "general"}),
        "key": Target({"number": 1}),
        "plan": Target({"pk": w.project.pk, "key": METHOD}),
        "plan_section": Target({"pk": w.project.pk, "key": METHOD, "name": "action-levels"}),
        "export": Target({"pk": w.project.pk, "kind": "csv"}),
        "sample": Target({"pk": sample.pk}, sample),
        "template": Target({"name": "samples", "suffix": "csv"}),
        "table": Target({"name": "samples.csv"}),
        "run": Target({"pk": injection.run_id}),
        "original": Target({"pk": injection.run_id, "file": injection.run.files.first().pk}),
        "zip": Target({"pk": w.zipped_run.pk, "file": w.zip.pk}),
        "injection": Target({"pk": injection.pk}),
        "decision": Target({"pk": sdg.pk, "decision": decision.pk if decision else 0}),
        "attachment": Target({"pk": Attachment.objects.filter(sdg=sdg).first().pk}),
        "draft": Target({"pk": sdg.pk, "kind": "csv"}),
        "released_file": Target({"pk": w.release.pk, "kind": "csv"}),
        "study_kind": Target({"key": "mdl"}),
        **from_areas("targets", w, sdg, study),
    }


def bodies(w, sdg=None):
    """Each holds the fields of both the page and the API action."""
    sdg, released = sdg or w.open, sdg or w.approved
    content, sample = content_of(sdg), f"{sdg}-L02"
    choice = {"kind": "override_qualifier", "sample": sample, "analyte": "Methane", "qualifier": "R"}
    definition = msgspec.to_builtins(w.draft_method.method)
    component = {"analyte": "Methane", "concentration": 5, "unit": "ppmv"}
    level = {"name": "Cleanup", "analyte": "Methane", "value": 1, "unit": "mg/L"}
    columns = {"injection": "Vial", "analyte": "Compound", "area": "Counts"}
    sheet, table = "lab_id,field_id,collected\nN1,MW-9,2026-03-04 08:00", mdl_table().content.decode()
    standards = "standard,analyte,concentration,unit\nNew,Methane,5,ppmv"
    run = {name: text for name, text in tables("", "GC-9").items() if name != "samples.csv"}
    unsampled = [line for line in run["sequence.csv"].splitlines() if b",L0" not in line]
    kept = {line.split(b",")[0] for line in unsampled}
    run["sequence.csv"] = b"\n".join(unsampled)
    run["peaks.csv"] = b"\n".join(line for line in run["peaks.csv"].splitlines() if line.split(b",")[0] in kept)
    imported = json.dumps(
        {"format": "labreview-method", "format_version": 1, "method": definition | {"key": "new"}}
    ).encode()
    passwords = ("new_password", "repeated")

    def row(cells):
        return {"rows-TOTAL_FORMS": 1} | {f"rows-0-{name}": value for name, value in cells.items()}

    return {
        "": {},
        "name": {"name": "Another name"},
        "title": {"title": "Another title"},
        "search": {"q": "zx"},
        "new_password": dict.fromkeys(passwords, "quite another password"),
        "person": {"username": "new", "full_name": "Test New", "email": "", "roles": ["qa"], "is_active": True},
        "picture": {"kind": "other", "file": File("photo.png", picture("grey"))},
        "column": {"column": "Another column"},
        "standard": {"name": "New", "components": [component], **row(component)},
        "standards_sheet": {"text": standards},
        "lot": {"lot": "Another lot"},
        "definition": {"definition": definition | {"title": "Another title"}},
        "method_file": {"file": File("method.json", imported)},
        "project": {"code": "P-2", "name": "Another site"},
        "plan": {"version": 1, "plan": {"action_levels": [level]}, **row(level)},
        "edd": {"version": 0, "task_code": "T1"},
        "export": {"kind": "csv"},
        "samples_sheet": {"text": sheet},
        "cooler": {"sdgs": [{"name": "New", "samples": [{"lab_id": "N1"}]}]},
        "sdg": {"project": w.project.pk, "name": "New"},
        "sample": {"lab_id": "N1"},
        "ph": {"ph": 7},
        "move": {"to": w.empty.pk},
        "run": {"method": METHOD, "files": [File(*each) for each in run.items()]},
        "another_file": {"files": [File("notes.txt", b"Notes")]},
        "odd_table": {"file": "Qzx.csv"},
        "columns": {"name": "New", "columns": columns} | {f"role-{at}": role for at, role in enumerate(columns)},
        "spectrum": {"rt": 0.9},
        "baseline": {"analyte": "Methane", "start": 0.85, "end": 1.0},
        "peak_names": {"names": [{"peak": 0, "analyte": "Ethane"}], "name-0": "Ethane"},
        "comment": {"text": "A comment"},
        "approved_result": {"sample": f"{released}-L02", "analyte": "Methane"},
        "acceptance": {"check_ids": list(content_of(w.submitted).exceptions)[:1]},
        "curve": {"calibration": content.parts[0].review.calibrations[0].calibration, "analyte": "Methane"},
        "answer": {"check_ids": list(content.exceptions)[:1] or ["none"], "text": "Another answer"},
        "decision": {"method": METHOD, "choices": [choice], "item": json.dumps(choice), "confirm": "1"},
        "paragraph": {"key": "", "heading": "Also", "text": "A paragraph."},
        "study_method": {"method": METHOD},
        "study": {"kind": "mdl", "method": METHOD, "text": table},
        "exclusion": {"rows": [0]},
        "validation": {"title": "New", "method": METHOD},
        "period": {"first": "2026-01-01", "last": "2026-02-01"},
        **from_areas("bodies", w, sdg),
    }


def seen(record):
    """What a person who had just opened the record would send back with a change."""
    if record is None:
        return {}
    given = {"version": record.version} if hasattr(record, "version") else {}
    if hasattr(record, "samples"):
        return given | {"content_hash": content_of(record).hash}
    return given | ({"content_hash": record.content_hash} if hasattr(record, "content_hash") else {})


def address(name, target):
    return reverse(name, kwargs=target.arguments)
