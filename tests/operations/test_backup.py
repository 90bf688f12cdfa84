import io
import json
import threading
import zipfile

import pytest
from django.apps import apps
from django.core.management import CommandError, call_command
from django.db import connection, transaction

from labreview.audit.services import record
from labreview.core import files
from labreview.operations.archive import backup

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture
def archive(analyst, tmp_path, settings):
    settings.MEDIA_ROOT = tmp_path / "files"
    record(user=analyst, action="run.saved", subject=files.store(b"an original"))
    call_command("backup", tmp_path / "backup.zip", stdout=io.StringIO())
    return tmp_path / "backup.zip"


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewritten(path, changes):
    content = members(path) | changes
    with zipfile.ZipFile(path, "w") as archive:
        for name in content:
            if content[name] is not None:
                archive.writestr(name, content[name])
    return path


def test_a_backup_shows_one_moment_and_holds_up_no_writer(archive, analyst, monkeypatch):
    def write():
        with transaction.atomic():
            record(user=analyst, action="run.saved", subject=files.store(b"a later one"))
        connection.close()

    def write_between_tables(*arguments, original=backup._write_table):
        writer = threading.Thread(target=write)
        writer.start()
        writer.join(20)
        assert not writer.is_alive()
        return original(*arguments)

    monkeypatch.setattr(backup, "_write_table", write_between_tables)
    manifest = backup.write_archive(archive.with_name("busy.zip"))
    assert (manifest.tables["audit.auditentry"].rows, manifest.tables["core.storedfile"].rows, manifest.files) == (
        1,
        1,
        1,
    )


def test_a_backup_is_private_and_never_overwritten(archive, settings):
    assert archive.stat().st_mode & 0o077 == 0
    assert members(archive)["keys/secret.key"].decode() == settings.SECRET_KEY
    with pytest.raises(CommandError, match="already exists"):
        call_command("backup", archive)


def test_a_backup_holds_every_table_but_sessions_and_workers(archive):
    models = {model._meta.label_lower: model for model in apps.get_models(include_auto_created=True)}
    held = {models[label]._meta.db_table for label in json.loads(members(archive)["manifest.json"])["tables"]}
    left_out = set(connection.introspection.table_names()) - held
    assert {name for name in left_out if not name.startswith(("auth_", "django_"))} == {"jobs_worker"}


def test_a_lost_file_is_named_and_the_rest_is_saved(archive, tmp_path):
    stored = files.store(b"an original")
    (tmp_path / "files" / stored.path).unlink()
    with pytest.raises(CommandError, match=stored.sha256):
        call_command("backup", tmp_path / "second.zip", stdout=io.StringIO())
    assert b"analyst" in members(tmp_path / "second.zip")["tables/accounts.user.jsonl"]


def test_restore_refuses_with_its_reason(archive):
    whole, manifest = archive.read_bytes(), json.loads(members(archive)["manifest.json"])
    (original,) = (name for name in members(archive) if name.startswith("files/"))
    for changes, reason in [
        ({}, "already has records"),
        ({"manifest.json": None}, "not a labreview backup"),
        ({"manifest.json": json.dumps(manifest | {"format": 99})}, "format 99"),
        ({"manifest.json": json.dumps(manifest | {"migrations": [["runs", "9999_later"]]})}, "this release lacks"),
        ({"manifest.json": json.dumps(manifest | {"demonstration": True})}, "never mixes"),
        ({"tables/accounts.user.jsonl": b""}, "accounts.user.jsonl does not match"),
        ({original: b"another"}, f"{original} does not match"),
        ({original: None}, f"{original} is missing"),
    ]:
        with pytest.raises(CommandError, match=reason):
            call_command("restore", rewritten(archive, changes))
        archive.write_bytes(whole)
    archive.write_bytes(whole[:-100])
    with pytest.raises(CommandError, match="damaged"):
        call_command("restore", archive)
