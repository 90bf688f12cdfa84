"""One simulated laboratory with a record of every kind in every state, built through the services."""

import io
from datetime import date, timedelta
from types import SimpleNamespace

from msgspec.structs import replace
from PIL import Image

from labreview.accounts.models import User
from labreview.accounts.services import create_token
from labreview.audit import chain
from labreview.audit.models import AuditEntry
from labreview.chemistry.traces import pack
from labreview.core.models import Notice
from labreview.engine.records import Peak, Sample
from labreview.jobs.models import Job
from labreview.jobs.worker import drain
from labreview.laboratory import versions
from labreview.laboratory.models import Instrument, Standard
from labreview.laboratory.selectors import current_method
from labreview.laboratory.services import add_standards, set_logo
from labreview.projects.services import create_project, create_sdg, log_samples
from labreview.readers.source import SourceFile
from labreview.reviews.content import content_of
from labreview.reviews.models import Result
from labreview.reviews.services import remarks, signoff, writings
from labreview.runs.models import AnalyteName, Injection, SavedMapping, Upload
from labreview.runs.services import correct_peaks, save_run
from labreview.runs.uploads.editing import start_upload
from labreview.runs.uploads.saving import save_upload
from labreview.studies import services as studies
from labreview.studies.models import Chart
from tests import lab
from tests.access.rules import from_areas
from tests.chromatograms.helpers import trace_of
from tests.deliverables.releasing import release
from tests.reviews.helpers import decide, scaled
from tests.runs.helpers import case_files, zipped
from tests.simulated import simulated_scans
from tests.studies import bench

CLIENTS_NAME = "Qzx[- .%]|qzx-"  # in every name that belongs to the project, and nowhere else
BENCH_TALK = "Qzx Jvk"  # in everything that the bench wrote and nobody approved
METHOD = "dissolved-gases"
CAST = {
    "analyst": ["analyst"],
    "qa": ["qa"],
    "manager": ["manager"],
    "admin": ["admin"],
    "deactivated": ["analyst", "qa", "manager", "admin"],
    "other_admin": ["admin"],
    "outsider": ["analyst", "qa", "manager"],
    "neighbour": ["analyst", "qa", "manager"],  # on another project, which shares a run with this one
}
MEMBERS = ("analyst", "qa", "manager", "admin", "deactivated")


def picture(colour="white"):
    content = io.BytesIO()
    Image.new("RGB", (60, 40), colour).save(content, "PNG")
    return content.getvalue()


def tables(prefix, instrument):
    """The clean case as files, with other sample names, on another instrument and in a year of its own."""
    year = {"GC-zip": b"2023-", "GC-new": b"2024-"}.get(instrument, b"2025-")
    return {
        name: content.replace(b"L0", f"{prefix}L0".encode())
        .replace(b"GC-1", instrument.encode())
        .replace(b"2026-", year)
        for name, content in case_files().items()
    }


def build():
    w = SimpleNamespace(people={name: lab.new_person(name, f"Test {name}", *roles) for name, roles in CAST.items()})
    w.analyst, w.qa, w.admin, w.neighbour = (w.people[name] for name in ("analyst", "qa", "admin", "neighbour"))
    made = {
        name: create_token(user=one, password=lab.PASSWORD, name="Script", days=1) for name, one in w.people.items()
    }
    w.secrets, w.token = {name: secret for name, (_, secret) in made.items()}, made["analyst"][0]
    w.project = create_project(
        user=w.qa, code="Qzx-1", name="Qzx works", client="Qzx Ltd", members=[w.people[name] for name in MEMBERS]
    )
    w.method = current_method(METHOD)
    _sdgs(w)
    _uploads(w)
    _studies(w)
    _set_up(w)
    drain(raise_errors=True)
    from_areas("build", w)
    drain(raise_errors=True)
    w.job = Job.objects.filter(sdg_id=w.open.pk).first()
    Job.objects.filter(pk=w.job.pk).update(state="failed")
    w.entry = AuditEntry.objects.filter(sdg_id=w.open.pk).first()
    w.notice = Notice.objects.filter(recipient=w.analyst).first()
    w.result = Result.objects.filter(review__sdg=w.open, review__current=True).first()
    User.objects.filter(username="deactivated").update(is_active=False)
    chain.seal()  # a commit would have done it
    for record in vars(w).values():
        if hasattr(record, "refresh_from_db"):
            record.refresh_from_db()
    return w


def _sdg(w, name, case, factor, shared_with=None):
    """On an instrument of its own, and with results of its own: the samples' areas are scaled."""
    _, samples, standards, injections = lab.read_case(case)
    theirs = {"L07"} if shared_with else set()

    def named(text, foreign=False):
        return text and (f"Next-{text}" if foreign else f"Qzx-{name}-{text}")

    sdg = create_sdg(user=w.analyst, project=w.project, name=f"Qzx-{name}")
    for home, foreign in ((sdg, False), (shared_with, True)):
        own = [
            replace(each, **{key: named(getattr(each, key), foreign) for key in ("lab_id", "field_id", "parent")})
            for each in samples
            if (each.lab_id in theirs) == foreign
        ]
        if own:
            log_samples(user=w.analyst, sdg=home, samples=own)
    add_standards(user=w.analyst, standards=standards)
    saved = []
    for each in injections:
        foreign = each.sample in theirs
        one = scaled(each, factor) if each.type in ("sample", "duplicate") else each
        title = named(each.name, foreign) if each.sample else each.name
        saved.append(replace(one, name=title, sample=named(each.sample, foreign), instrument=f"GC-{name}"))
    traced = [next(each for each in saved if each.type == "ccv"), next(e for e in saved if e.sample.endswith("L02"))]
    traces = {each.name: pack([trace_of(each)], [simulated_scans([(0.9, {16: 1000})], minutes=1.5)]) for each in traced}
    unnamed = Peak(analyte=None, detector="FID", rt=2.8, area=5000.0)
    saved = [replace(each, peaks=(unnamed, *each.peaks)) if each is traced[1] else each for each in saved]
    sheet = SourceFile(f"Qzx-{name}.txt", "\n".join(each.name for each in saved).encode())
    save_run(user=w.analyst, method=w.method, injections=saved, traces=traces, files=[sheet], title=f"Qzx {name}")
    lab.settle(sdg)
    text = f"{'Qzx' if name == 'approved' else 'Qzx Jvk'} note"
    writings.attach(user=w.analyst, sdg=sdg, kind="other", name=f"{text * (name != 'amended')}.png", content=picture())
    remarks.comment(user=w.analyst, sdg=sdg, text="Qzx Jvk comment")
    return sdg


def injection_of(sdg, ending="L02"):
    return Injection.objects.filter(sample__sdg=sdg, sample__lab_id__endswith=ending, current=True).first()


def _override(w, sdg, reason):
    choice = {"kind": "override_qualifier", "sample": f"{sdg}-L02", "analyte": "Methane", "qualifier": "J"}
    return decide(w.analyst, sdg, choice, reason=reason)[0]


def _sdgs(w):
    next_door = create_project(user=w.neighbour, code="Next", name="Next door", members=[w.analyst])
    w.neighbours = create_sdg(user=w.neighbour, project=next_door, name="Next-1")
    w.open = _sdg(w, "open", "gases-ccv-and-spike", 1.137)
    w.submitted = _sdg(w, "submitted", "gases-ccv-and-spike", 1.291)
    w.approved = _sdg(w, "approved", "gases-clean", 1, shared_with=w.neighbours)
    w.amended = _sdg(w, "amended", "gases-clean", 1)
    w.empty = create_sdg(user=w.analyst, project=w.project, name="Qzx-empty")
    for sdg in (w.open, w.approved):
        log_samples(user=w.analyst, sdg=sdg, samples=[Sample(lab_id=f"{sdg}-spare")])
    _override(w, w.open, "Qzx Jvk reason")
    _override(w, w.approved, "Qzx reason")
    lab.submit(w.submitted, w.analyst)
    w.release = release(w.approved, w.analyst, w.qa)
    release(w.amended, w.analyst, w.qa)
    signoff.amend(user=w.analyst, sdg=w.amended, reason="Qzx Jvk amendment")
    wrong = injection_of(w.amended)
    correct_peaks(user=w.analyst, injection=wrong, peaks=scaled(wrong.record, 1.473).peaks, reason="Qzx Jvk peak")
    _override(w, w.amended, "Qzx Jvk reason")
    content = content_of(w.open)
    failures = [check.id for check in content.unanswered]
    remarks.answer(user=w.analyst, sdg=w.open, check_ids=failures, text="Qzx Jvk answer", content_hash=content.hash)


def _uploads(w):
    def started(files):
        sources = [SourceFile(name, content) for name, content in files.items()]
        sdg = create_sdg(user=w.analyst, project=w.project, name=f"Qzx-upload-{len(files)}")
        return start_upload(user=w.analyst, files=sources, method=w.method, sdg=sdg)

    saved = started({"Qzx.zip": zipped(tables("Qzx-zip-", "GC-zip"))})
    w.zipped_run = save_upload(user=w.analyst, upload=saved, version=saved.version)
    w.zip = Upload.objects.get(pk=saved.pk).files.get()
    w.upload = started(tables("Qzx-new-", "GC-new"))
    w.odd_upload = started({"Qzx.csv": b"Vial,Compound,Counts\n1,Methane,1000\n2,Methane,2000\n"} | {"a.txt": b"?"})
    w.instrument = Instrument.objects.get(name="GC-open")
    w.analyte_name = AnalyteName.objects.create(
        instrument=w.instrument, method_key=METHOD, label="CH4", analyte="Methane"
    )
    w.mapping = SavedMapping.objects.create(name="Old", definition={"layout": "long", "columns": {"area": "Size"}})


def _studies(w):
    maker = bench.Bench(w.analyst, w.qa, w.project)
    later = date(2026, 9, 1)  # than every run, so that no review changes
    w.draft_study, w.submitted_study, w.approved_study = (maker.study(effective=later) for _ in range(3))
    maker.submit(w.submitted_study)
    maker.approve(w.approved_study)
    w.validation = studies.create_validation(user=w.analyst, method=w.method, title="Gases", studies=[w.draft_study])
    maker.save(*bench.calibration(), *(bench.ccv(day, day % 5 - 2) for day in range(1, 23)))
    w.chart = Chart.objects.filter(instrument__name="GC-1", analyte="Methane").first()


def _set_up(w):
    w.standard = Standard.objects.get(name="GAS-1")
    w.draft_method = versions.copy_method(user=w.admin, source=w.method, key="gases-two", title="Gases two")
    w.retired_method = current_method("vph")
    versions.set_retired(user=w.admin, method_version=w.retired_method, retired=True, reason="Not offered")
    set_logo(user=w.admin, logo=SourceFile("logo.png", picture()))
    w.person = lab.new_person("locked", "Test Locked Out", "analyst")
    w.newcomer = lab.new_person("newcomer", "Test Newcomer", "analyst")
    User.objects.filter(pk=w.person.pk).update(totp_salt="salt", locked_until=w.token.expires_at + timedelta(days=1))
