"""Moves decisions, and answers on calibrations and controls, to the batches, and keeps each SDG's method versions."""

import json
import zlib
from datetime import UTC, datetime

from django.core.management.color import no_style
from django.db import migrations


def _parts(apps, sdg_id):
    review = apps.get_model("reviews", "Review").objects.filter(sdg=sdg_id, current=True).first()
    return json.loads(zlib.decompress(review.snapshot)) if review else []


def move_decisions(apps, schema_editor):
    """They keep their ids, which signed reviews hold."""
    old, new = apps.get_model("reviews", "Decision"), apps.get_model("batches", "Decision")
    new.objects.bulk_create((new(**row) for row in old.objects.values().iterator()), batch_size=500)
    with schema_editor.connection.cursor() as cursor:
        for statement in schema_editor.connection.ops.sequence_reset_sql(no_style(), [new]):
            cursor.execute(statement)


def share_answers(apps, schema_editor):
    """Each SDG keeps its own too, since they may be signed. One that names its client is not for others to read."""
    own, shared = apps.get_model("reviews", "Answer"), apps.get_model("batches", "Answer")
    for sdg in apps.get_model("projects", "Sdg").objects.filter(pk__in=own.objects.values("sdg")).order_by("pk"):
        controls = dict(_checks_on_controls(_parts(apps, sdg.pk)))
        project = sdg.project
        samples = apps.get_model("projects", "Sample").objects.filter(sdg__project=project)
        names = {project.code, project.name, project.client, project.site, *project.sdgs.values_list("name", flat=True)}
        names.update(name for row in samples.values_list("lab_id", "field_id", "location") for name in row)
        for row in own.objects.filter(sdg=sdg, check_id__in=controls).select_related("by").order_by("pk"):
            check, shared_id, run = controls[row.check_id]
            if row.finding == check["message"]:
                shared.objects.create(
                    sdg=sdg,
                    method=shared_id.partition("|")[0],
                    by=row.by,
                    printed_name=row.by.full_name or row.by.username,
                    at=row.at,
                    check_id=shared_id,
                    run=run,
                    finding=row.finding,
                    value=check["value"],
                    text=row.text,
                    private=any(len(name) > 2 and name.casefold() in row.text.casefold() for name in names),
                )


def _checks_on_controls(parts):
    for part in parts:
        injections = {f"{each['run']}/{each['name']}": each for each in part["inputs"]["injections"]}
        for check in part["review"]["checks"]:
            key = f"{check['run']}/{check['injection']}" if check["injection"] else check["calibration"]
            on = injections.get(key)
            if not on or on["type"] in ("sample", "duplicate") or (check["sample"] and not check["injection"]):
                continue
            shared_id = check["id"]
            if on["type"] in ("ms", "msd"):
                mask = f"other-{datetime.fromisoformat(on['acquired']).astimezone(UTC):%m%d%H%M%S}"
                shared_id = shared_id.replace(f"|{key}|", f"|{on['run']}/{mask}|")
            yield check["id"], (check, shared_id, on["run"])


def keep_method_versions(apps, schema_editor):
    sdgs = apps.get_model("projects", "Sdg").objects
    for pk in list(sdgs.values_list("pk", flat=True)):
        methods = [part["inputs"]["method"] for part in _parts(apps, pk) if part["inputs"]["injections"]]
        sdgs.filter(pk=pk).update(method_versions={each["key"]: each.get("version", 1) for each in methods})


class Migration(migrations.Migration):
    dependencies = (("reviews", "0003_inherit_answers"), ("batches", "0001_initial"), ("projects", "0003_sdg_method_versions"))

    operations = (
        migrations.RunPython(move_decisions),
        migrations.RunPython(share_answers),
        migrations.RunPython(keep_method_versions),
    )
