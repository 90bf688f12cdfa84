import io

import pytest
from django.core.management import CommandError, call_command

from labreview.accounts import links, people
from labreview.accounts.models import User
from labreview.audit.selectors import history
from labreview.core.errors import ForbiddenError

NEW = {"new_password": "copper kettle morning", "repeated": "copper kettle morning"}


def edited(person, **changes):
    details = {"full_name": person.full_name, "email": "", "roles": person.roles, "is_active": True}
    return details | {"version": person.version, "reason": "Staff change"} | changes


def test_the_setup_link_makes_one_administrator(client, db):
    link, first = links.setup_path(), {"username": "head", "full_name": "Laboratory Head", "roles": ["qa"]}
    assert client.post("/setup/guessed/", first | NEW).status_code == 404
    assert client.post(link, first | {"new_password": "short", "repeated": "short"}).status_code == 400
    assert client.post(link, first | NEW).url == "/"
    assert client.post(link, first | NEW | {"username": "second"}).status_code == 404
    assert User.objects.get().roles == ["qa", "admin"]


def test_a_new_person_chooses_their_own_password(admin, signed_in, client):
    page = signed_in(admin).post("/people/new/", {"username": "bench", "full_name": "Bench One", "roles": ["analyst"]})
    assert User.objects.get(username="bench").status == "invited"
    client.post(page.context["secret"], NEW)
    assert client.post("/login/", {"username": "bench", "password": NEW["new_password"]}).status_code == 302


@pytest.mark.parametrize("username", ["admin", "ADMIN", "two words"])
def test_a_taken_or_malformed_username_is_refused(admin, api, username):
    answer = api(admin).post("/api/v1/people/", {"username": username, "full_name": "X", "roles": ["qa"]})
    assert answer.status_code == 400
    assert User.objects.count() == 1


def test_deactivation_ends_sessions_and_is_recorded(admin, analyst, api, signed_in):
    session = signed_in(analyst)
    assert api(admin).put(f"/api/v1/people/{analyst.pk}/", edited(analyst, is_active=False)).status_code == 200
    assert session.get("/account/").status_code == 302
    entry = history(analyst).get()
    assert (entry.username, entry.changes, entry.reason) == ("admin", [("is_active", True, False)], "Staff change")


def test_the_second_of_two_edits_is_a_conflict(admin, analyst, signed_in):
    post = signed_in(admin).post
    assert post(f"/people/{analyst.pk}/edit/", edited(analyst, full_name="First")).status_code == 302
    assert post(f"/people/{analyst.pk}/edit/", edited(analyst, full_name="Second")).status_code == 409
    assert User.objects.get(pk=analyst.pk).full_name == "First"


@pytest.mark.parametrize("change", [{"is_active": False}, {"roles": ["qa"]}])
def test_the_last_administrator_stays(admin, api, change):
    answer = api(admin).put(f"/api/v1/people/{admin.pk}/", edited(admin, **change))
    assert "at least one active administrator" in answer.data["detail"]


def test_the_service_itself_wants_an_administrator(analyst):
    with pytest.raises(ForbiddenError):
        people.change_person(user=analyst, person=analyst, **edited(analyst, roles=["admin"]))


def test_people_are_filtered_by_role(admin, analyst, qa, api):
    assert [each["username"] for each in api(admin).get("/api/v1/people/?role=qa").data["results"]] == ["qa"]


def test_an_operator_adds_and_resets_accounts(client, db):
    output = io.StringIO()
    call_command("account", "add", "head", "--name", "Laboratory Head", "--role", "admin", stdout=output)
    assert client.get(output.getvalue().strip()).status_code == 200
    with pytest.raises(CommandError, match="no account named ghost"):
        call_command("account", "reset", "ghost")
