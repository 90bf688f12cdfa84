from tests.access.people import ANY_ANALYST, ANY_BENCH, ANY_QA, PATCH, form, rule

# Studies and charts belong to the laboratory, not to a project.
rule("studies:studies studies:kinds studies:due studies:validations studies:charts", ANY_BENCH)
rule("api:study-due api:study-kinds api:chart-list", ANY_BENCH)
rule("studies:new", ANY_BENCH, ANY_BENCH, on="study_kind", ask="study_method", send="study")
rule("api:study-list", ANY_BENCH, ANY_BENCH, send="study")
rule("studies:study studies:report studies:original", ANY_BENCH, on="draft_study")
rule("api:study-report api:study-original api:study-rows api:study-working", ANY_BENCH, on="draft_study")
rule("studies:rows", ANY_BENCH, ANY_BENCH, on="draft_study", send="exclusion")
rule("studies:revise", ANY_BENCH, ANY_BENCH, on="draft_study", send="title")
rule("api:study-detail", ANY_BENCH, ANY_BENCH, on="draft_study", send="title", verbs=PATCH)
form("studies:discard", "api:study-discard", ANY_BENCH, on="draft_study")
form("studies:submit", "api:study-submit", ANY_ANALYST, on="draft_study")
form("studies:withdraw", "api:study-withdraw", ANY_ANALYST, on="submitted_study")
form("studies:return studies:approve", "api:study-return api:study-approve", ANY_QA, on="submitted_study")
form("studies:retire", "api:study-retire", ANY_QA, on="approved_study")
rule("studies:validation_new api:validation-list", ANY_BENCH, ANY_BENCH, ask="study_method", send="validation")
rule("studies:validation studies:validation_report api:validation-report", ANY_BENCH, on="validation")
rule("studies:validation_revise", ANY_BENCH, ANY_BENCH, on="validation", send="title")
rule("api:validation-detail", ANY_BENCH, ANY_BENCH, on="validation", send="title", verbs=PATCH)
rule("studies:chart api:chart-detail api:chart-points", ANY_BENCH, on="chart")
rule("studies:freeze", ANY_QA, ANY_QA, on="chart", send="period")
rule("api:chart-baselines", ANY_BENCH, ANY_QA, on="chart", send="period")
rule("studies:recovery_overview", ANY_BENCH)
rule("studies:propose_limits", ANY_QA, ANY_QA, on="recovery_charts", send="recovery_limits")
rule("api:recovery-limits-proposal", ANY_QA, ask="recovery_limits")
rule("api:recovery-limits-list", ANY_BENCH, ANY_QA, send="recovery_limits")
rule("studies:recovery_limits api:recovery-limits-detail", ANY_BENCH, on="recovery_limits")
form("studies:retire_limits", "api:recovery-limits-retire", ANY_QA, on="recovery_limits")


def build(w):
    from labreview.laboratory.models import Instrument
    from labreview.studies import recovery
    from tests.lab import PASSWORD
    from tests.studies import bench

    spikes = (bench.spike(day, 1 + day % 3 / 100, microlitres=400, instrument="GC-Q") for day in range(1, 21))
    bench.Bench(w.analyst, w.qa, w.project).save(*bench.calibration(instrument="GC-Q"), *spikes)
    given = {"instrument": Instrument.objects.get(name="GC-Q"), "method_key": bench.METHOD}
    seen = recovery.propose(**given).content_hash
    w.recovery_limits = recovery.approve(
        user=w.qa, effective=bench.on(300), reason="Yearly", password=PASSWORD, content_hash=seen, **given
    )


def targets(w, sdg, study):
    from tests.access.requests import Target

    return {"recovery_charts": Target({"pk": w.recovery_limits.instrument_id, "key": w.method.key})}


def bodies(w, sdg):
    given = {"instrument": "GC-Q", "method": w.method.key, "effective": "2027-01-01"}
    return {"recovery_limits": given | {"content_hash": w.recovery_limits.content_hash}}
