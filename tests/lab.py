"""A laboratory for tests, built through the services from the simulated example cases."""

import json
from pathlib import Path

from msgspec.structs import replace

CASES = Path(__file__).parent.parent / "examples" / "cases"
PASSWORD = "a long test password"


def new_person(username, full_name, *roles):
    from labreview.accounts.models import User

    return User.objects.create_user(username, PASSWORD, full_name=full_name, roles=list(roles))


def new_project(code, *members):
    from labreview.projects.models import Project

    project = Project.objects.create(code=code, name=f"Site of {code}", client=f"Client of {code}")
    project.members.set(members)
    return project


def expected(name):
    return json.loads((CASES / name / "expected.json").read_text())


def read_case(name, prefix=""):
    """The case's method version and tables. A prefix on its samples, standards and instruments lets cases coexist."""
    from labreview.laboratory.selectors import current_method
    from labreview.readers.intake import read_folder
    from labreview.readers.source import Conventions

    def named(record, *fields):
        return replace(record, **{field: prefix + getattr(record, field) for field in fields if getattr(record, field)})

    version = current_method(expected(name)["method"])
    tables = read_folder(CASES / name, method=version.method, conventions=Conventions())
    samples = [named(sample, "lab_id", "field_id", "parent") for sample in tables.samples]
    standards = [named(standard, "name") for standard in tables.standards]
    injections = [named(each, "sample", "standard", "surrogate_mix", "instrument") for each in tables.injections]
    return version, samples, standards, injections


def log_case(name, project, analyst, prefix=""):
    """An SDG with the case's samples and standards logged, and the method and injections that are still to be saved."""
    from labreview.laboratory.services import add_standards
    from labreview.projects.services import create_sdg, log_samples

    version, samples, standards, injections = read_case(name, prefix)
    sdg = create_sdg(user=analyst, project=project, name=f"{prefix}SDG-1")
    log_samples(user=analyst, sdg=sdg, samples=samples)
    add_standards(user=analyst, standards=standards)
    return sdg, version, injections


def load_case(name, project, analyst, prefix=""):
    from labreview.runs.services import save_run

    sdg, version, injections = log_case(name, project, analyst, prefix)
    save_run(user=analyst, method=version, injections=injections)
    return settle(sdg)


def settle(sdg):
    """Runs the queued reviews, and gives the SDG as it then is."""
    from labreview.jobs.worker import drain

    drain(["reviews"], raise_errors=True)
    sdg.refresh_from_db()
    return sdg


def submit(sdg, analyst):
    from labreview.reviews.content import content_of
    from labreview.reviews.services import remarks, signoff

    content = content_of(settle(sdg))
    if unanswered := [check.id for check in content.unanswered]:
        text = "Confirmed against the raw data; reported with its qualifier."
        remarks.answer(user=analyst, sdg=sdg, check_ids=unanswered, text=text, content_hash=content.hash)
    signoff.submit(user=analyst, sdg=sdg, password=PASSWORD, content_hash=content_of(sdg).hash)
    sdg.refresh_from_db()


def approve(sdg, analyst, qa):
    """Submits and approves. The job that builds the deliverables is left queued."""
    from labreview.reviews.content import content_of
    from labreview.reviews.services import signoff

    submit(sdg, analyst)
    approval = signoff.approve(user=qa, sdg=sdg, password=PASSWORD, content_hash=content_of(sdg).hash)
    sdg.refresh_from_db()
    return approval
