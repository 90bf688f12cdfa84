from msgspec.structs import replace

from labreview.laboratory import versions
from labreview.laboratory.selectors import current_method
from labreview.laboratory.services import add_standards
from labreview.projects.services import create_sdg, log_samples
from labreview.reviews.content import content_of
from labreview.reviews.models import Result
from labreview.reviews.services import decisions, remarks
from labreview.runs.models import Run
from labreview.runs.services import save_run
from tests.lab import PASSWORD, new_project, read_case, settle


def result(sdg, sample, analyte):
    return Result.objects.get(review__sdg=sdg, review__current=True, sample=sample, analyte=analyte)


def failed(sdg):
    return {(check.rule, check.analyte) for check in content_of(sdg).exceptions.values() if check.status == "fail"}


def key(name):
    return f"{Run.objects.earliest('id').reference}/{name}"


def decide(user, sdg, *choices, reason="Seen in the raw data."):
    content = content_of(settle(sdg))
    method = content.parts[0].inputs.method.key
    made = decisions.decide(
        user=user, sdg=sdg, method=method, choices=choices, reason=reason, content_hash=content.hash
    )
    settle(sdg)
    return made


def scaled(injection, factor):
    return replace(injection, peaks=tuple(replace(peak, area=peak.area * factor) for peak in injection.peaks))


def correct_run(analyst, name, factor):
    """Saves a new version of the first run, with one injection's areas scaled."""
    run = Run.objects.filter(current=True).earliest("reference")
    records = [row.record for row in run.injections.all()]
    records = [scaled(each, factor) if each.name == name else each for each in records]
    return save_run(user=analyst, method=run.method, injections=records, replaces=run, reason="Integrated again.")


def change_run(user, change, reason="As on the bench sheet.", **more):
    """Saves a new version of the first run. `change` gives each injection as it should be, or None to remove it."""
    run = Run.objects.filter(current=True).earliest("reference")
    records = [each for row in run.injections.for_records() if (each := change(row.record))]
    return save_run(user=user, method=run.method, injections=records, replaces=run, reason=reason, **more)


def sign(step, user, sdg, **changed):
    sdg.refresh_from_db()
    return step(user=user, sdg=sdg, **{"password": PASSWORD, "content_hash": content_of(sdg).hash} | changed)


def answer(user, sdg, rule, text):
    content = content_of(settle(sdg))
    ids = [check.id for check in content.exceptions.values() if check.rule == rule]
    return remarks.answer(user=user, sdg=sdg, check_ids=ids, text=text, content_hash=content.hash)


def edits(sdg):
    return [check for check in content_of(settle(sdg)).exceptions.values() if check.rule == "manual_edit"]


def revise_method(admin, **changes):
    draft = versions.copy_method(user=admin, source=current_method("dissolved-gases"))
    draft = versions.edit_method(
        user=admin, draft=draft, version=draft.version, method=replace(draft.method, **changes)
    )
    return versions.put_into_use(user=admin, draft=draft, version=draft.version, reason="Revised.")


THEIRS = {"L01": "Zebra-01", "L06": "Zebra-06"}  # the first is the matrix spike's parent
THEIR_NAMES = "(?i)zebra|P-200|Quarry"


def two_clients(project, analyst, *members, case="gases-ccv-and-spike"):
    """Two projects' SDGs in one batch. The other's data files are named after its samples."""
    method, samples, standards, injections = read_case(case)
    add_standards(user=analyst, standards=standards)
    ours = create_sdg(user=analyst, project=project, name="OURS")
    theirs = create_sdg(user=analyst, project=new_project("P-200", analyst, *members), name="Zebra-SDG")
    log_samples(user=analyst, sdg=ours, samples=[each for each in samples if each.lab_id not in THEIRS])
    other = [replace(s, lab_id=THEIRS[s.lab_id], field_id=f"Quarry {s.lab_id}") for s in samples if s.lab_id in THEIRS]
    log_samples(user=analyst, sdg=theirs, samples=other)
    injections = [
        replace(each, name=f"{each.name}-{THEIRS[each.sample]}", sample=THEIRS[each.sample])
        if each.sample in THEIRS
        else each
        for each in injections
    ]
    save_run(user=analyst, method=method, injections=injections)
    return settle(ours), settle(theirs)
