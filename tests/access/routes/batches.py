from tests.access.people import ANALYST, ANY_BENCH, BENCH, NOBODY, QA, form, rule

rule("batches:batches batches:calibrations api:batch-list api:initial-calibration-list", ANY_BENCH)
rule("batches:progress batches:results batches:reruns api:run-review-review api:run-review-reruns", BENCH, on="run")
rule("batches:glance", BENCH, on="run")
rule("api:run-review-mark", BENCH, on="run", ask="mark")
rule("batches:review_now", NOBODY, BENCH, on="run")
rule("batches:marks", BENCH, on="injection")
rule("batches:mark", BENCH, on="mark")
rule("batches:calibration api:initial-calibration-proposals", BENCH, on="calibration")
rule("batches:curve", BENCH, on="curve")
rule("batches:choose api:initial-calibration-curves", BENCH, BENCH, on="calibration", send="curves")
rule("api:initial-calibration-preview", NOBODY, BENCH, on="calibration", send="curves", stores=False)
for kind, api in (("batch", "api:batch"), ("calibration", "api:initial-calibration")):
    page, signed = f"batches:{kind}", f"signed_{kind}"
    rule(f"{api}-detail {api}-review", BENCH, on=kind)
    form(f"{page}_answer", f"{api}-answers", ANALYST, on=kind, send=f"on_{kind}")
    form(f"{page}_decide", f"{api}-decisions", BENCH, on=kind, send=f"on_{kind}", ask=f"rejection_in_{kind}")
    rule(f"{page}_withdraw", BENCH, BENCH, on=f"decision_on_{kind}", send=f"on_{kind}")
    rule(f"{api}-withdraw-decision", NOBODY, BENCH, on=kind, send=f"on_{kind}")
    form(f"{page}_sign", f"{api}-sign", ANALYST, on=kind, send=f"on_{kind}")
    form(f"{page}_approve", f"{api}-approve", QA, on=signed, send=signed)
    form(f"{page}_send_back", f"{api}-send-back", QA, on=signed)


def build(w):
    from labreview.batches import services
    from labreview.batches.models import Batch
    from tests.access.world import injection_of
    from tests.batches.helpers import answer_all, now, sign

    w.batch, w.signed_batch = (Batch.objects.get(run=injection_of(sdg).run) for sdg in (w.open, w.submitted))
    w.calibration, w.signed_calibration = w.batch.calibrations.get(), w.signed_batch.calibrations.get()
    for subject in (w.calibration, w.batch):
        choices = [_rejection(now(subject), last=True)]
        services.decide(user=w.analyst, subject=subject, choices=choices, reason="Bad", content_hash=now(subject).hash)
    for subject in (w.batch, w.calibration):
        answer_all(w.analyst, subject)
    for subject in (w.signed_batch, w.signed_calibration):
        sign(w.analyst, subject)


def _rejection(content, *, last=False):
    """Of the calibration's highest standard or the batch's last blank, or else of its first standard or CCV."""
    types = ("calibration", "solvent_blank", "method_blank") if last else ("calibration", "ccv")
    controls = [each for each in content.controls if each.type in types]
    return {"kind": "reject_injection", "injection": controls[-last].key}


def targets(w, sdg, study):
    from labreview.batches.content import content_of
    from tests.access.requests import Target
    from tests.access.world import injection_of

    return {
        "mark": Target({"pk": injection_of(sdg).pk, "number": 0}),
        "curve": Target({"pk": w.calibration.pk, "number": 0}),
        **{
            f"decision_on_{kind}": Target({"pk": subject.pk, "decision": content_of(subject).decisions[0].id})
            for kind, subject in (("batch", w.batch), ("calibration", w.calibration))
        },
    }


def bodies(w, sdg):
    from labreview.batches.content import content_of
    from tests.access.world import injection_of

    curve = {"analyte": "Methane", "model": "linear_origin", "weighting": "none", "lowest": 0.001}
    grid = curve | {"channel": 0, "highest": "", "action": "save"}
    found = {
        "mark": {"injection": injection_of(sdg).name, "analyte": "Methane"},
        "curves": {"choices": [curve], **grid, "content_hash": content_of(w.calibration).hash},
    }
    for kind in ("batch", "calibration"):
        content = content_of(getattr(w, kind))
        checks = list(content.exceptions)[:1]
        found[f"rejection_in_{kind}"] = _rejection(content)
        found[f"signed_{kind}"] = {"content_hash": content_of(getattr(w, f"signed_{kind}")).hash}
        found[f"on_{kind}"] = {
            "content_hash": content.hash,
            "check_ids": checks,
            "checks": checks,
            "text": "Another answer",
            "choices": [_rejection(content)],
            "decision_id": content.decisions[0].id,
        }
    return found
