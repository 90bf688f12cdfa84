from tests.access.people import ADMINS, ANY_BENCH, ANY_QA, BENCH, DELETE, NOBODY, OWNER, PATCH, SIGNED_IN, rule

# Runs and uploads
rule("runs:runs runs:remembered api:analyte-name-list", ANY_BENCH)
rule("runs:template", SIGNED_IN, on="template")
rule("api:table-template-detail", SIGNED_IN, on="table")
rule("runs:upload api:upload-list api:run-list", ANY_BENCH, ANY_BENCH, send="run")
rule("runs:run runs:progress api:run-detail", BENCH, on="run")
rule("runs:original api:run-original", BENCH, on="original")
rule("runs:zip api:run-archive", BENCH, on="zip")
rule("runs:correct", NOBODY, BENCH, on="run")
rule("runs:draft runs:draft_peaks api:upload-peaks", OWNER, on="upload")
rule("api:upload-detail", OWNER, OWNER, on="upload", send="title", verbs=PATCH + DELETE)
rule("runs:draft_files api:upload-files", NOBODY, OWNER, on="upload", send="another_file")
rule("runs:draft_discard api:upload-save", NOBODY, OWNER, on="upload")
rule("api:upload-table", OWNER, on="odd_upload", ask="odd_table")
rule("runs:draft_mapping", OWNER, OWNER, on="odd_upload", ask="odd_table", send="columns")
rule("api:upload-mapping", NOBODY, OWNER, on="odd_upload", send="columns")
rule("api:column-mapping-list", ANY_BENCH, ANY_BENCH, send="columns")
rule("runs:forget_name", NOBODY, ANY_BENCH, on="analyte_name")
rule("runs:forget_mapping", NOBODY, ANY_BENCH, on="mapping")
rule("api:analyte-name-detail", NOBODY, ANY_BENCH, on="analyte_name", verbs=DELETE)
rule("api:column-mapping-detail", NOBODY, ANY_BENCH, on="mapping", verbs=DELETE)
rule("api:run-watched", NOBODY, ANY_BENCH, send="watched")
rule("runs:draft_progress", OWNER, on="upload")
rule("runs:draft_method api:upload-method", NOBODY, OWNER, on="upload")
rule("runs:draft_catch_up api:upload-catch-up", NOBODY, OWNER, on="upload", stores=False)
rule("api:signal-name-list", ANY_BENCH)
rule("runs:forget_signal", NOBODY, ANY_BENCH, on="signal_name")
rule("api:signal-name-detail", NOBODY, ANY_BENCH, on="signal_name", verbs=DELETE)
rule("laboratory:method_confirm", ANY_QA | ADMINS, ANY_QA | ADMINS, on="method_from_files")


def build(w):
    from msgspec.structs import replace

    from labreview.laboratory.versions import add_from_files
    from labreview.runs.models import SignalName

    instrument = w.analyte_name.instrument
    w.signal_name = SignalName.objects.create(instrument=instrument, method_key=w.method.key, label="B", detector="FID")
    method = replace(w.method.method, key="from-files", title="From files")
    w.method_from_files = add_from_files(user=w.analyst, method=method, like=w.method)


def targets(w, sdg, study):
    from tests.access.requests import Target

    return {name: Target({"pk": getattr(w, name).pk}) for name in ("signal_name", "method_from_files")}


def bodies(w, sdg):
    from tests.access.requests import File
    from tests.runs.helpers import peaksimple_results

    files = [File("1.RES", peaksimple_results("blank", 1, ("CH4", 0.9, 5)))]
    return {"watched": {"method": w.method.key, "instrument": "GC-watched", "sequence": "day", "files": files}}
