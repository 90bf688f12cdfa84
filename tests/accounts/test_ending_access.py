"""Sessions, tokens and links that have ended stay ended; a check that could not be made ends nothing."""

import argon2
import pytest
from django.contrib.auth.hashers import make_password
from django.test import Client

from labreview.accounts import people, services
from labreview.accounts.models import User
from labreview.audit.models import AuditEntry
from labreview.operations import integrity
from tests.accounts.test_people import NEW, edited
from tests.accounts.test_tokens import me
from tests.lab import PASSWORD

ARGON2 = "labreview.accounts.passwords.Argon2Hasher"


def token_of(person):
    return services.create_token(user=person, password=PASSWORD, name="Script", days=None)[1]


def test_reactivation_revives_no_session_token_or_link(admin, analyst, api, signed_in, client):
    session, secret = signed_in(analyst), token_of(analyst)
    link = people.issue_password_link(user=admin, person=analyst)
    for active in (False, True):
        analyst.refresh_from_db()
        assert api(admin).put(f"/api/v1/people/{analyst.pk}/", edited(analyst, is_active=active)).status_code == 200
    assert session.get("/account/").status_code == 302
    assert me(client, secret).json() == {"detail": "The token is revoked."}
    assert client.get(link).status_code == 404
    client.post("/login/", {"username": "analyst", "password": PASSWORD})
    assert client.get("/account/").status_code == 200


def test_a_new_link_ends_the_one_before(admin, analyst, client, mailoutbox):
    first, second = (people.issue_password_link(user=admin, person=analyst) for _ in range(2))
    assert [client.get(link).status_code for link in (first, second)] == [404, 200]
    User.objects.update(email="analyst@example.org")
    User.objects.exclude(pk=analyst.pk).update(email="")
    services.mail_password_link(email="analyst@example.org", site="")
    [mailed] = (word for word in mailoutbox[0].body.split() if word.startswith("/"))
    assert [client.get(link).status_code for link in (second, mailed)] == [404, 200]


@pytest.mark.parametrize("revoke", [False, True])
def test_a_reset_offers_to_revoke_tokens(admin, analyst, qa, manager, api, signed_in, client, revoke):
    secrets, ticked = [token_of(each) for each in (analyst, qa, manager)], {"revoke_tokens": "on"} if revoke else {}
    link = people.issue_password_link(user=admin, person=analyst)
    assert "Revoke my API tokens too" in client.get(link).text
    assert client.post(link, NEW | ticked).status_code == 302
    assert "revoke their API tokens" in signed_in(admin).get(qa.get_absolute_url()).text
    assert signed_in(admin).post(f"/people/{qa.pk}/password-link/", ticked).status_code == 200
    assert api(admin).post(f"/api/v1/people/{manager.pk}/password-link/", {"revoke_tokens": revoke}).status_code == 200
    assert [me(Client(), secret).status_code for secret in secrets] == [401 if revoke else 200] * 3


@pytest.mark.parametrize("failure", [MemoryError(), argon2.exceptions.VerificationError("Memory allocation error")])
def test_a_check_that_fails_is_no_wrong_password(db, settings, client, monkeypatch, failure):
    person = people.add_person(user=None, username="analyst", full_name="Test Analyst", roles=["analyst"])
    services.set_password(user=person, new_password=PASSWORD)
    settings.PASSWORD_HASHERS, settings.LABREVIEW_LOCKOUT_ATTEMPTS = [ARGON2, *settings.PASSWORD_HASHERS], 1
    for cost in ("memory_cost", "parallelism", "time_cost"):
        monkeypatch.setattr(f"{ARGON2}.{cost}", 64 if cost == "memory_cost" else 1)
    given = {"username": "analyst", "password": PASSWORD}
    assert Client().post("/login/", given).status_code == 302
    assert User.objects.get().password.split("$")[:4] == make_password("another").split("$")[:4]
    assert list(integrity.faults()) == [], "a stronger hash of the same password is no tampering"

    def failing(*_):
        raise failure

    with monkeypatch.context() as patch:
        patch.setattr(argon2.PasswordHasher, "verify", failing)
        page = client.post("/login/", given)
    assert (page.status_code, "could not be checked" in page.text) == (503, True)
    assert not AuditEntry.objects.filter(action__endswith="failed").exists()
    assert client.post("/login/", given).status_code == 302
    assert Client().post("/login/", given | {"password": "wrong"}).status_code == 400
    assert User.objects.get().is_locked
