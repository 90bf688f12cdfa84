"""An approved SDG and its package, against changes made behind the services' back."""

import pytest
from django.db import IntegrityError, connection, transaction

from labreview.audit import triggers
from labreview.jobs.worker import drain
from labreview.operations import integrity
from tests.lab import approve, load_case

REFUSED = [
    "UPDATE projects_sample SET field_id = field_id || 'x'",
    "DELETE FROM projects_sample",
    "UPDATE runs_injection SET name = name || 'x'",
    "DELETE FROM runs_run",
    "UPDATE reviews_review SET hash = 'other'",
    "UPDATE reviews_result SET value = 0",
    "DELETE FROM reviews_result",
    "UPDATE reviews_check SET status = 'warn'",
    "UPDATE reviews_answer SET text = 'other'",
    "UPDATE reviews_approval SET reason = 'other'",
    "DELETE FROM reviews_approval",
    "DELETE FROM reviews_signoff",
    "UPDATE deliverables_release SET report_id = 'other'",
    "DELETE FROM deliverables_releasedfile",
]
FOUND = {
    "UPDATE reviews_result SET value = 2 * value": "stored results of SDG SDG-1, revision",
    "DELETE FROM reviews_result WHERE analyte = 'Ethane'": "stored results of SDG SDG-1, revision",
    "UPDATE reviews_approval SET particulars = replace(particulars, 'Confirmed', 'Ignored')": "no longer matches",
    "UPDATE reviews_review SET snapshot = substr(snapshot, 1, 99)": "no longer matches its signature",
    "DELETE FROM reviews_approval": "gave was removed",
    "DELETE FROM deliverables_releasedfile": "was removed",
    "UPDATE deliverables_releasedfile SET file_id = (SELECT min(sha256) FROM core_storedfile)": "are not those",
    "DELETE FROM audit_auditentry WHERE sequence > 3": "known from package",
    "DELETE FROM core_storedfile": "of released file",
}


@pytest.fixture
def released(project, analyst, qa, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    approve(load_case("gases-ccv-and-spike", project, analyst), analyst, qa)
    drain(raise_errors=True)
    assert list(integrity.faults(packages=True)) == []
    connection.check_constraints()


def is_refused(statement):
    try:
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(statement)
            transaction.set_rollback(True)
    except IntegrityError as error:
        return "this record is locked" in str(error)
    return False


def faults_after(statement):
    with transaction.atomic(), connection.cursor() as cursor:
        triggers.remove()
        cursor.execute(statement)
        faults = [fault for fault in integrity.faults() if "trigger" not in fault]
        transaction.set_rollback(True)
    return "\n".join(faults)


def test_the_database_refuses_to_change_it(released):
    assert [statement for statement in REFUSED if not is_refused(statement)] == []


def test_verification_finds_what_was_changed_without_the_triggers(released):
    assert [statement for statement, fault in FOUND.items() if fault not in faults_after(statement)] == []
