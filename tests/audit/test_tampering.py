"""Every column of every table, changed in SQL in a laboratory that has a record of every kind."""

import json
from datetime import timedelta

import pytest
from django.apps import apps
from django.db import IntegrityError, connection, models, transaction
from django.utils.timezone import now

from labreview.accounts import people, services
from labreview.audit import tampering, triggers
from labreview.audit.models import Seal
from labreview.audit.rules import Recorded, Unwatched, WhileApproved, rules
from labreview.audit.seals import unsealed
from labreview.audit.services import record, seal_approved
from labreview.operations import demonstration, integrity
from labreview.operations.archive.layout import is_ours
from labreview.projects.services import update_project
from tests.audit import laboratory
from tests.lab import PASSWORD, new_person

TABLES = [model for model in apps.get_models() if is_ours(model._meta.app_label)]


@pytest.fixture(autouse=True)
def own_storage(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path


def test_every_column_has_one_rule():
    ruled = [(rule.model, field.name) for rule in rules() for field in rule.fields]
    columns = [
        (model, field.name)
        for model in TABLES
        for field in (*model._meta.concrete_fields, *model._meta.many_to_many)
        if not field.auto_created
    ]
    assert [column for column in columns if ruled.count(column) != 1] == [], "declare it in the app's sealed.py"
    assert [rule for rule in rules() if set(rule.only) - {field.name for field in rule.fields}] == []


def other_values(field, value):
    """Several, since a constraint may refuse the first."""
    if field.is_relation:
        return [*field.related_model._base_manager.exclude(pk=value).values_list("pk", flat=True)[:3], 987654]
    match field:
        case models.BooleanField():
            return [not value]
        case models.DateField():
            return [
                value + timedelta(days=1)
                if value
                else field.to_python("2020-01-01T00:00Z"[: 17 if isinstance(field, models.DateTimeField) else 10])
            ]
        case models.IntegerField() | models.FloatField():
            return [(value or 0) + 1, (value or 0) + 1000]
        case models.JSONField():
            return [[*value, "x"] if isinstance(value, list) else {"x": 1} | (value or {})]
        case models.BinaryField():
            return [bytes(value) + b"x"]
    return [("y" if (value or "").startswith("x") else "x") + (value or "")[1:]]


def watched_row(rule, sdg):
    rows = rule.model._base_manager.order_by("-pk")
    if isinstance(rule, WhileApproved) or (isinstance(rule, Recorded) and rule.of_sdg):
        rows = rows.filter(**{rule.of_sdg: sdg.pk})
    if isinstance(rule, Recorded):
        return rows.filter(rule.when).exclude(pk__in=unsealed(rule).values("pk")).first()
    if rule.table.startswith("batches."):
        return rows.filter(status="signed").first()
    if "review" in {field.name for field in rule.model._meta.fields}:
        rows = rows.filter(review__approved=True)
    return rows.filter(approved=True).first() if rule.table == "reviews.review" else rows.first()


def make_up_row(rule, sdg):
    """For a table that the laboratory leaves empty."""
    plain = {"FloatField": 1.0, "BooleanField": True, "JSONField": [], "BinaryField": b"", "DateTimeField": now()}
    plain["DateField"] = now().date()
    values = {}
    for field in rule.model._meta.concrete_fields:
        if field.is_relation:
            related = field.related_model
            values[field.name] = sdg if isinstance(sdg, related) else related._base_manager.first()
        elif not (field.auto_created or field.has_default() or field.null):
            values[field.name] = plain.get(field.get_internal_type(), "1")
    row = rule.model._base_manager.create(**values)
    record(user=None, action="row.made_up", subject=sdg, also=[row])
    seal_approved(sdg)


def unnoticed(rule, *statements):
    """Whether the first statement that the database takes goes unnoticed by the table's rules."""
    for statement, values in statements:
        with transaction.atomic(), connection.cursor() as cursor:
            try:
                cursor.execute(statement, values)
                own = [each for each in rules() if each.model is rule.model]
                return not (any(tampering.row_faults(own)) or any(integrity.faults()))
            except IntegrityError:
                continue
            finally:
                transaction.set_rollback(True)
    return False


def changes_to(rule, row):
    meta = rule.model._meta
    where = f'WHERE "{meta.pk.column}" = %s'
    for field in rule.fields:
        if field.many_to_many:
            yield field.name, [(f"DELETE FROM {field.m2m_db_table()} WHERE {field.m2m_column_name()} = %s", [row.pk])]
            continue
        update = f'UPDATE {meta.db_table} SET "{field.column}" = %s {where}'
        values = other_values(field, getattr(row, field.attname))
        yield field.name, [(update, [field.get_db_prep_save(value, connection), row.pk]) for value in values]
    if not rule.only and rule.table != "audit.auditentry":  # a head kept elsewhere shows that the last entry went
        yield "a removal", [(f"DELETE FROM {meta.db_table} {where}", [row.pk])]
    if not rule.only and not getattr(rule, "adopted", False) and meta.pk.auto_created:
        names = ", ".join(f'"{field.column}"' for field in meta.concrete_fields if not field.primary_key)
        yield (
            "a copy",
            [(f"INSERT INTO {meta.db_table} ({names}) SELECT {names} FROM {meta.db_table} {where}", [row.pk])],
        )


@pytest.mark.django_db
@pytest.mark.one_database
def test_a_change_to_any_watched_column_is_found():
    sdg = laboratory.build()
    assert list(integrity.faults(packages=True)) == []
    connection.check_constraints()
    triggers.remove()
    for rule in rules():
        if isinstance(rule, Recorded | WhileApproved) and not watched_row(rule, sdg):
            make_up_row(rule, sdg)
    connection.check_constraints()
    watched = [(rule, watched_row(rule, sdg)) for rule in rules() if not isinstance(rule, Unwatched)]
    assert [rule.table for rule, row in watched if row is None] == []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(triggers, "missing", list)
        assert list(integrity.faults()) == []
        missed = [
            f"{rule.table}: {what}"
            for rule, row in watched
            for what, statements in changes_to(rule, row)
            if unnoticed(rule, *statements)
        ]
    assert missed == []


def tamper(statement, *values):
    connection.check_constraints()
    with triggers.lifted(), connection.cursor() as cursor:
        cursor.execute(statement, values)


def test_honest_use_afterwards_does_not_hide_a_change(db):
    admin = people.add_person(user=None, username="admin", full_name="Test Administrator", roles=["admin"])
    person = people.add_person(user=admin, username="manager", full_name="Test Project Manager", roles=["manager"])
    tamper("UPDATE accounts_user SET roles = %s WHERE id = %s", json.dumps(["qa", "manager"]), person.pk)
    person.refresh_from_db()
    services.set_password(user=person, new_password=PASSWORD)
    details = {"full_name": "Renamed", "email": "", "roles": person.roles, "is_active": True}
    people.change_person(user=admin, person=person, version=1, reason="Married", **details)
    stranger = new_person("stranger", "Test Stranger", "admin")
    record(user=stranger, action="account.signed_in", subject=stranger)
    assert list(integrity.faults()) == [
        f"User {person.pk} (Renamed) was changed without an audit entry: roles.",
        f"User {stranger.pk} (Test Stranger) was added without an audit entry.",
    ]


def test_a_member_slipped_into_a_project_is_found(project, qa, outsider):
    update_project(user=qa, project=project, version=1, reason="Typo", name="Mill")
    assert list(integrity.faults()) == []
    tamper("INSERT INTO projects_project_members (project_id, user_id) VALUES (%s, %s)", project.pk, outsider.pk)
    update_project(user=qa, project=project, version=2, reason="Typo", name="The mill")
    assert list(integrity.faults()) == [
        f"Project {project.pk} (P-100 The mill) was changed without an audit entry: members."
    ]
    tamper("DELETE FROM audit_seal WHERE id = %s", Seal.objects.earliest("id").pk)
    assert list(integrity.faults()) == ["The seals of audit entry 1 were altered."]


def test_the_demonstrations_accounts_verify(db, settings, tmp_path):
    settings.LABREVIEW_DEMO, settings.LABREVIEW_HOME = True, tmp_path
    assert len(demonstration.accounts()) == 4
    assert list(integrity.faults()) == []
