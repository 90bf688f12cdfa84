import socket

from tests.access.people import ADMINS, ANY_READER, BENCH, DOWNLOADS, NOBODY, PUT, READERS, TRAIL, rule

# Deliverables. Who took a copy is recorded.
rule("deliverables:draft api:sdg-deliverables-draft", BENCH, on="draft", logs=TRAIL)
rule("deliverables:edd_notice api:sdg-deliverables-edd-problems", BENCH, on="open")
rule("api:release-list", ANY_READER)
rule("api:release-detail", READERS, on="release")
rule("deliverables:download api:release-file", READERS, on="released_file", logs=DOWNLOADS)
rule("deliverables:downloads", BENCH, on="approved")
rule("api:release-downloads", BENCH, on="release")
rule("deliverables:package_files api:sdg-deliverables-package-files", BENCH, BENCH, on="unread", send="inclusion")
rule("deliverables:package_file api:sdg-deliverables-package-file", BENCH, on="unread_file", logs=TRAIL)

# A webhook's address and secret are an administrator's alone.
rule("deliverables:webhook", ADMINS, ADMINS, on="hooked", send="webhook")
rule("api:project-webhook-webhook", ADMINS, ADMINS, on="hooked", send="webhook", verbs=PUT)
rule("deliverables:webhook_test api:project-webhook-test", NOBODY, ADMINS, on="hooked")
rule("deliverables:webhook_again api:project-webhook-send-again", NOBODY, ADMINS, on="hooked")


def build(w):
    from labreview.core.files import store
    from labreview.deliverables import inclusions, webhooks
    from labreview.deliverables.models import Delivery
    from labreview.runs.models import Injection, RunFile
    from labreview.runs.services import correct_peaks
    from tests import lab
    from tests.access.world import _sdg, injection_of
    from tests.reviews.helpers import scaled

    w.flagged = _sdg(w, "flagged", "gases-clean", 1)
    lab.approve(w.flagged, w.analyst, w.qa)
    ccv = Injection.objects.filter(instrument__name="GC-flagged", type="ccv", current=True).first()
    correct_peaks(user=w.analyst, injection=ccv, peaks=scaled(ccv.record, 1.01).peaks, reason="Qzx peak")

    w.unread = w.open
    w.log = RunFile.objects.create(run=injection_of(w.open).run, path="Qzx-z.log", file=store(b"A log"), read="none")
    for person in (w.analyst, w.qa):
        inclusions.open_upload(user=person, sdg=w.open, upload=w.log.pk)

    w.listener = socket.create_server(("127.0.0.1", 0))  # no job is run for this project, so nothing arrives
    w.address = f"http://127.0.0.1:{w.listener.getsockname()[1]}/"
    w.hooked = lab.new_project("Hooked")
    hook = webhooks.set_webhook(user=w.admin, project=w.hooked, url=w.address, version=0, reason="For the LIMS")
    Delivery.objects.create(webhook=hook, release=w.release, state="failed")


def targets(w, sdg, study):
    from tests.access.requests import Target

    return {"unread_file": Target({"pk": w.open.pk, "upload": w.log.pk})}


def bodies(w, sdg):
    return {"inclusion": {"upload": w.log.pk, "included": True}, "webhook": {"url": f"{w.address}new", "version": 1}}
