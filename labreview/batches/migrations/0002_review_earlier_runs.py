from typing import Any

from django.db import migrations


def queue(apps: Any, _: Any) -> None:
    if apps.get_model("runs", "Run").objects.exists():
        apps.get_model("jobs", "Job").objects.create(kind="batches.review_earlier_runs", subject_id=0)


class Migration(migrations.Migration):
    dependencies = [("batches", "0001_initial"), ("jobs", "0001_initial")]
    operations = [migrations.RunPython(queue, migrations.RunPython.noop)]
