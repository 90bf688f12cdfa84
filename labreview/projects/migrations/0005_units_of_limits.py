"""A plan's concentrations were in the unit of whichever version of the method judged an SDG. They now keep the unit
of the version that was in use when one of them was last typed."""

import json

from django.db import migrations

CONCENTRATIONS = ("concentration", "required")


def give_units(apps, schema_editor):
    entries = apps.get_model("audit", "AuditEntry").objects.order_by("id")
    versions = apps.get_model("laboratory", "MethodVersion").objects.filter(draft=False).order_by("number")
    for row in apps.get_model("projects", "ProjectPlan").objects.all():
        plan = row.definition
        tables = (plan.get("limits", {}), *plan.get("analyte_limits", {}).values())
        if "limit_units" in plan or not any(name in CONCENTRATIONS for t in tables for own in t.values() for name in own):
            continue
        changes = entries.filter(subject_type="projects.projectplan", subject_id=str(row.pk))
        typed = [entry.pk for entry in changes if any(key.endswith(CONCENTRATIONS) for key in entry.after or {})]
        steps = entries.filter(subject_type="laboratory.methodversion", **({"pk__lt": typed[-1]} if typed else {}))
        states = dict(
            steps.filter(action__in=("method.put_into_use", "method.retired", "method.restored")).values_list(
                "subject_id", "action"
            )
        )
        known = [each for each in versions.filter(key=row.method_key) if each.built_in or str(each.pk) in states]
        in_use = [each for each in known if states.get(str(each.pk)) != "method.retired"] or known
        if in_use:
            row.definition = plan | {"limit_units": json.loads(in_use[-1].definition)["units"]}
            row.save(update_fields=["definition"])


class Migration(migrations.Migration):
    dependencies = [("projects", "0004_cleared_flag"), ("laboratory", "0001_initial"), ("audit", "0001_initial")]
    operations = [migrations.RunPython(give_units, migrations.RunPython.noop)]
