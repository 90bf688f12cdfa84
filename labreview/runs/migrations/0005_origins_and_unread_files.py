"""Gives stored injections their origin, and marks the originals that their uploads did not read."""

import json
from collections import defaultdict

from django.db import migrations, models


def fill_origins(apps, schema_editor):
    apps.get_model("runs", "Injection").objects.update(origin=models.F("key"))


def mark_unread(apps, schema_editor):
    files = apps.get_model("runs", "RunFile").objects
    uploads = apps.get_model("runs", "Upload").objects.exclude(run=None).order_by("id")
    for reference, found in uploads.values_list("run__reference", "found_json").iterator():
        parts = defaultdict(list)
        for report in json.loads(found).get("files", []):
            parts[report["path"], report["sha256"]].append(bool(report["read_as"]) and not report["faults"])
        for (path, sha256), read in parts.items():
            if not all(read):
                same = files.filter(run__reference=reference, path=path, file=sha256)
                same.update(read="part" if any(read) else "none")


class Migration(migrations.Migration):
    dependencies = [("runs", "0004_own_files")]
    operations = [
        migrations.RunPython(fill_origins, migrations.RunPython.noop),
        migrations.RunPython(mark_unread, migrations.RunPython.noop),
    ]
