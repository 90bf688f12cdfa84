from msgspec.structs import replace

from labreview.batches import services, signoff
from labreview.batches.content import content_of
from labreview.jobs.worker import drain
from labreview.laboratory.services import add_standards
from labreview.projects.services import create_sdg, log_samples
from labreview.runs.models import Run
from labreview.runs.services import save_run
from tests.lab import PASSWORD, read_case


def settle():
    drain(["reviews"], raise_errors=True)


def now(subject):
    """What a calibration or batch says once the queued jobs have run."""
    settle()
    return content_of(type(subject).objects.get(pk=subject.pk))


def answer_all(analyst, subject, text="The trap was replaced afterwards."):
    content = now(subject)
    if ids := [check.id for check in content.unanswered]:
        services.answer(user=analyst, subject=subject, check_ids=ids, text=text, content_hash=content.hash)


def sign(analyst, subject):
    answer_all(analyst, subject)
    signoff.submit(user=analyst, subject=subject, password=PASSWORD, content_hash=now(subject).hash)


def approve(qa, subject):
    signoff.approve(user=qa, subject=subject, password=PASSWORD, content_hash=now(subject).hash)


def correct(user, reference, name, factor):
    """Saves the run's next version, with one injection's areas scaled."""
    run = Run.objects.get(reference=reference, current=True)
    records = [row.record for row in run.injections.for_records()]
    for at, each in enumerate(records):
        if each.name == name:
            records[at] = replace(each, peaks=tuple(replace(peak, area=peak.area * factor) for peak in each.peaks))
    saved = save_run(user=user, method=run.method, injections=records, replaces=run, reason="Integrated again.")
    settle()
    return saved


def share_a_run(analyst, ours, theirs):
    """The faulty gases case as two projects' SDGs. The matrix spike's parent, L01, is ours; L05 to L07 are theirs."""
    method, samples, standards, injections = read_case("gases-ccv-and-spike")
    names = {
        each.lab_id: f"{'Yew' if each.lab_id in ('L05', 'L06', 'L07') else 'Oak'}-{each.lab_id}" for each in samples
    }
    sdgs = []
    for tree, project in (("Oak", ours), ("Yew", theirs)):
        own = [
            replace(each, lab_id=name, field_id=f"{tree} {each.field_id}", parent=names.get(each.parent, ""))
            for each in samples
            if (name := names[each.lab_id]).startswith(tree)
        ]
        sdgs.append(create_sdg(user=analyst, project=project, name=f"{tree}-SDG"))
        log_samples(user=analyst, sdg=sdgs[-1], samples=own)
    add_standards(user=analyst, standards=standards)
    renamed = [
        replace(each, sample=names[each.sample], name=f"{each.name}-{names[each.sample]}") if each.sample else each
        for each in injections
    ]
    run = save_run(user=analyst, method=method, injections=renamed)
    settle()
    return run, *sdgs
