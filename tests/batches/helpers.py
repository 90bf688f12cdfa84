from msgspec.structs import replace

from labreview.batches import services, signoff
from labreview.batches.content import content_of
from labreview.jobs.worker import drain
from labreview.runs.models import Run
from labreview.runs.services import save_run
from tests.lab import PASSWORD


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
