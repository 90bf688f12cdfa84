"""A small laboratory with a row in nearly every watched table, built through the services."""

from labreview.accounts import services as accounts
from labreview.batches.models import Batch, Calibration
from labreview.chemistry.traces import pack
from labreview.chromatograms.services import reintegrate
from labreview.core.files import store
from labreview.deliverables import inclusions
from labreview.deliverables import services as deliverables
from labreview.deliverables.webhooks import set_webhook
from labreview.documents.edd.mapping import EddMapping
from labreview.engine.records import Baseline
from labreview.jobs.worker import drain
from labreview.laboratory.services import update_details
from labreview.methods.plan import Plan
from labreview.projects.plans import set_plan
from labreview.reviews.content import content_of
from labreview.reviews.services import remarks, signoff, writings
from labreview.runs.models import Injection, RunFile
from labreview.runs.services import save_run
from tests import lab
from tests.access.world import picture
from tests.batches import helpers as batches
from tests.chromatograms.helpers import methane, trace_of
from tests.reviews.helpers import decide
from tests.studies.bench import SPREAD, Bench, calibration, ccv, injection, on, spike


def _studies(bench):
    bench.save(*calibration(), *(ccv(day, day % 5 - 2) for day in range(1, 23)))
    bench.save(
        *(
            each
            for day, share in enumerate(SPREAD, 1)
            for each in (spike(day, share), injection("method_blank", day, 0, 2))
        )
    )
    blanks_and_spikes = Injection.objects.filter(type__in=("lcs", "method_blank"))
    bench.approve(bench.study(effective=on(8), injections=list(blanks_and_spikes)), comment="Methane only.")
    bench.approve(bench.study())


def build():
    """Returns its approved SDG."""
    analyst, qa, admin = (lab.new_person(role, f"Test {role}", role) for role in ("analyst", "qa", "admin"))
    project = lab.new_project("P-100", analyst, qa)
    update_details(user=admin, version=1, name="Test Laboratory")
    accounts.create_token(user=qa, password=lab.PASSWORD, name="Script", days=1)
    deliverables.set_mapping(user=qa, project=project, mapping=EddMapping(formats=()), version=0)
    _studies(Bench(analyst, qa, project))
    sdg, method, injections = lab.log_case("gases-ccv-and-spike", project, analyst, "A")
    set_plan(user=qa, project=project, method=method, version=1, plan=Plan(units={"water": "ug/L"}), reason="Asked")
    traced = next(each for each in injections if each.name == "010")
    files, traces = (
        [RunFile(path="notes.txt", file=store(b"notes"), read="none")],
        {traced.name: pack([trace_of(traced)])},
    )
    run = save_run(user=analyst, method=method, injections=injections, files=files, traces=traces)
    drawn = Baseline(start=methane(traced).rt - 0.1, end=methane(traced).rt + 0.1)
    reintegrate(
        user=analyst, injection=run.injections.get(name="010"), analyte="Methane", baseline=drawn, reason="Tail"
    )
    for subject in (Calibration.objects, Batch.objects):
        lab.settle(sdg)
        batches.sign(analyst, subject.get(instrument__name="AGC-1"))
    decide(analyst, sdg, {"kind": "override_qualifier", "sample": "AL02", "analyte": "Methane", "qualifier": "R"})
    writings.attach(user=analyst, sdg=sdg, kind="other", name="form.png", content=picture())
    seen = content_of(sdg).hash
    writings.edit_narrative(user=analyst, sdg=sdg, key="", heading="Note", text="All well.", content_hash=seen)
    remarks.comment(user=analyst, sdg=sdg, text="Please look at L02.")
    [notes] = inclusions.listed_for(analyst, sdg)
    inclusions.open_upload(user=analyst, sdg=sdg, upload=notes.id)
    inclusions.choose(user=analyst, sdg=sdg, upload=notes.id, included=True)
    lab.submit(sdg, analyst)
    content = content_of(sdg)
    remarks.accept(user=qa, sdg=sdg, check_ids=list(content.exceptions), content_hash=content.hash)
    approval = signoff.approve(user=qa, sdg=sdg, password=lab.PASSWORD, content_hash=content.hash)
    drain(raise_errors=True)
    deliverables.download(user=qa, file=approval.release.files.get(kind="csv"))
    set_webhook(user=admin, project=project, url="", version=0, reason="Not yet")
    return sdg
