import hashlib
import io
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command
from django.db import IntegrityError, connection, transaction

from labreview.accounts.models import User
from labreview.accounts.signing import sign
from labreview.audit import chain, triggers, witness
from labreview.audit.models import AuditEntry, Signature
from labreview.audit.selectors import chain_head
from labreview.audit.services import record
from labreview.core import files
from labreview.core.models import StoredFile
from labreview.operations import integrity


@pytest.fixture(autouse=True)
def own_storage(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path


@pytest.fixture
def trail(analyst):
    """Four changes, a signature (entry 5) and a stored file."""
    for number in range(4):
        record(user=analyst, action="sample.changed", subject=analyst, before={"ml": number}, after={"ml": number + 1})
    sign(user=analyst, subject=analyst, meaning="Submitted", content_hash="ab" * 32)
    files.store(b"an original")
    return chain_head()


def tamper(*statements):
    """As someone who owns the database: drop the triggers, change it, and put them back."""
    connection.check_constraints()
    with triggers.lifted(), connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)


def faults(*heads):
    return "\n".join(integrity.faults(heads))


def test_an_untouched_laboratory_verifies(trail):
    output = io.StringIO()
    call_command("audit", "verify", f"--head={trail}", stdout=output)
    assert "Verified 5 audit entries, 1 signatures, 0 packages and 1 stored files" in output.getvalue()


def test_an_export_can_be_checked_by_the_documented_rule(trail):
    output, previous = io.StringIO(), "0" * 64
    call_command("audit", "export", stdout=output)
    for line in output.getvalue().splitlines():
        entry = json.loads(line)
        stated = entry.pop("hash")
        previous = hashlib.sha256(
            (previous + json.dumps(entry, sort_keys=True, separators=(",", ":"))).encode()
        ).hexdigest()
        assert previous == stated
    assert previous == trail.hash


def test_awkward_values_hash_the_same_when_read_back(analyst):
    values = [1e16, 1e-9, -0.0, 2.0, float("nan"), 10**30, "nul\0", "\ud800", "µg/L", Decimal("1.50"), date(2025, 1, 2)]
    record(user=None, action="x", subject=analyst, before={1: {"b", "a"}}, after=values, reason="why\0")
    assert faults() == ""
    assert AuditEntry.objects.get().after[-3:] == ["µg/L", "1.50", "2025-01-02"]


@pytest.mark.parametrize(
    ("statement", "found"),
    [
        (
            "UPDATE audit_auditentry SET reason = 'tidier' WHERE sequence = 2",
            "Audit entry 2 (sample.changed) was altered",
        ),
        (
            "UPDATE audit_auditentry SET username = 'qa' WHERE sequence = 5",
            "Audit entry 5 (signature.given) was altered",
        ),
        ("UPDATE audit_auditentry SET after = '{\"ml\": 9}' WHERE sequence = 1", "Audit entry 1 "),
        ("DELETE FROM audit_auditentry WHERE sequence = 1", "Audit entry 1 was removed"),
        ("DELETE FROM audit_auditentry WHERE sequence IN (2, 3)", "Audit entries 2 to 3 were removed"),
        ("DELETE FROM audit_auditentry WHERE sequence = 5", "has no audit entry"),
        ("UPDATE audit_signature SET content_hash = 'other'", "(Submitted: Test Analyst) was altered"),
        ("DELETE FROM audit_signature", "(Submitted: Test Analyst) was removed"),
    ],
)
def test_tampering_is_found(trail, statement, found):
    tamper(statement)
    assert found in faults()
    with pytest.raises(CommandError, match="not intact"):
        call_command("audit", "verify", stdout=io.StringIO())


def test_a_rewritten_chain_is_found_only_by_a_head_kept_elsewhere(trail):
    tamper("UPDATE audit_auditentry SET sequence = NULL, reason = 'tidier'")
    assert faults() == ""
    assert f"no longer holds entry {trail}" in faults(trail)


def test_a_removed_tail_stays_visible_however_the_trail_grows(trail, analyst):
    witness.note_head()
    tamper("DELETE FROM audit_auditentry WHERE sequence > 3", "DELETE FROM audit_signature")
    for _ in range(3):
        record(user=analyst, action="sample.changed", subject=analyst)
        witness.note_head()
    assert faults().endswith(f"it no longer holds entry {trail}, known from the copy in file storage.")
    assert witness.heads() == [trail, chain_head()]


def test_an_altered_or_missing_file_is_found(trail, tmp_path):
    path = tmp_path / StoredFile.objects.get().path
    path.write_bytes(b"an 0riginal")
    assert "was altered" in faults()
    path.unlink()
    assert "is missing" in faults()


def test_a_dropped_trigger_is_found(trail):
    connection.check_constraints()
    triggers.remove()
    assert "guard_audit_signature_delete" in faults()


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE audit_auditentry SET reason = 'tidier'",
        "UPDATE audit_auditentry SET hash = 'other'",
        "UPDATE audit_auditentry SET sequence = NULL",
        "DELETE FROM audit_auditentry",
        "UPDATE audit_signature SET subject_id = 999",
        "DELETE FROM audit_signature",
        "UPDATE core_storedfile SET size = 1",
        "DELETE FROM core_storedfile",
        "UPDATE accounts_user SET username = 'other'",
        "DELETE FROM accounts_user",
    ],
)
def test_the_database_refuses(trail, statement):
    with pytest.raises(IntegrityError, match="locked"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement)


def test_the_database_refuses_its_own_shortcut(trail):
    connection.check_constraints()
    shortcut = {
        "postgresql": "TRUNCATE audit_signature CASCADE",
        "sqlite": "REPLACE INTO audit_signature SELECT * FROM audit_signature",
    }
    with pytest.raises(IntegrityError, match="locked"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(shortcut[connection.vendor])
    assert Signature.objects.count() == 1


def test_a_real_laboratory_cannot_be_flushed(settings, db):
    settings.LABREVIEW_TESTING = False
    with pytest.raises(CommandError, match="cannot be emptied"):
        call_command("flush", interactive=False)


@pytest.mark.django_db(transaction=True)
def test_writers_at_once_make_one_chain_and_no_deadlock(analyst):
    def write(writer):
        for number in range(10):
            with transaction.atomic():
                if writer % 2:  # Half take a row lock before their entry, and half after it.
                    User.objects.select_for_update().get()
                record(user=analyst, action="sample.changed", subject=analyst, after=[writer, number])
                User.objects.select_for_update().get()
        connection.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(4)))
    assert chain.head().sequence == AuditEntry.objects.count() == 40
    assert faults() == ""
