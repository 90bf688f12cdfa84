import time
from datetime import timedelta

import pyotp
import pytest
from django.contrib.auth import get_user
from django.utils import timezone

from labreview.accounts import people, signing
from labreview.accounts.models import User
from labreview.audit.selectors import history
from labreview.core.errors import ForbiddenError, RefusedError
from tests.lab import PASSWORD

NEW = "copper kettle morning"


def sign_in(client, password=PASSWORD, to="/login/", **fields):
    return client.post(to, {"username": "analyst", "password": password, **fields})


def is_in(client):
    return get_user(client).is_authenticated


def actions(person):
    return [entry.action for entry in history(person).order_by("id")]


def test_signing_in_and_out_is_recorded(client, analyst):
    assert sign_in(client, username="Analyst", to="/login/?next=/account/").url == "/account/"
    assert is_in(client)
    client.post("/logout/")
    assert not is_in(client)
    assert actions(analyst) == ["account.signed_in", "account.signed_out"]


@pytest.mark.parametrize("target", ["https://elsewhere.example/", "//elsewhere.example/", "accounts:people"])
def test_signing_in_leads_only_to_our_own_addresses(client, analyst, target):
    assert sign_in(client, to=f"/login/?next={target}").url == "/"


def test_an_unknown_name_and_a_wrong_password_read_alike(client, analyst):
    unknown, wrong = sign_in(client, username="nobody"), sign_in(client, "wrong")
    assert (unknown.status_code, wrong.status_code) == (400, 400)
    assert unknown.context["refusal"].message == wrong.context["refusal"].message


def test_five_failures_lock_the_account_and_tell_the_administrator(client, analyst, admin):
    for _ in range(5):
        sign_in(client, "wrong")
    sign_in(client)
    assert not is_in(client)
    assert actions(analyst) == ["account.login_failed"] * 5 + ["account.locked"]
    assert "analyst was locked" in admin.notices.get().text
    User.objects.update(locked_until=timezone.now() - timedelta(seconds=1))
    sign_in(client)
    assert is_in(client)


def test_a_right_password_restarts_the_count(client, analyst):
    for password in ["wrong"] * 4 + [PASSWORD] + ["wrong"] * 4:
        sign_in(client, password)
    analyst.refresh_from_db()
    assert not analyst.is_locked


def test_failed_signatures_lock_signing_and_signing_in(client, analyst, admin):
    for _ in range(5):
        with pytest.raises(RefusedError):
            signing.confirm_identity(user=analyst, password="wrong")
    with pytest.raises(RefusedError, match="locked"):
        signing.confirm_identity(user=analyst, password=PASSWORD)
    assert sign_in(client).status_code == 400
    people.unlock(user=admin, person=analyst)
    assert sign_in(client).status_code == 302


def test_a_signature_keeps_the_name_and_role_of_its_day(analyst):
    signature = signing.sign(user=analyst, subject=analyst, meaning="Submitted", content_hash="ab" * 32, role="analyst")
    User.objects.update(full_name="Renamed", roles=["qa"])
    signature.refresh_from_db()
    assert (signature.printed_name, signature.role) == ("Test Analyst", "Analyst")


def test_nobody_signs_in_a_role_that_they_lack(analyst):
    with pytest.raises(ForbiddenError):
        signing.sign(user=analyst, subject=analyst, meaning="Approved", content_hash="ab" * 32, role="qa")


def test_an_idle_session_ends_and_polling_does_not_keep_it(client, analyst, monkeypatch):
    sign_in(client)
    start = time.time()

    def visit(minutes, **headers):
        monkeypatch.setattr(time, "time", lambda: start + 60 * minutes)
        return client.get("/account/", headers=headers)

    assert visit(29).status_code == 200
    assert visit(58, x_background="1").status_code == 200
    assert visit(60, x_background="1", hx_request="true").headers["HX-Refresh"] == "true"
    assert visit(60).url == "/login/?next=/account/"


def test_changing_a_password_needs_the_old_one_and_ends_other_sessions(analyst, signed_in):
    here, elsewhere = signed_in(analyst), signed_in(analyst)

    def change(old, new):
        return here.post("/account/password/", {"password": old, "new_password": new, "repeated": new}).status_code

    assert [change("wrong", NEW), change(PASSWORD, "short"), change(PASSWORD, NEW)] == [400, 400, 302]
    assert [here.get("/account/").status_code, elsewhere.get("/account/").status_code] == [200, 302]


def test_a_mailed_link_sets_the_password_once(client, analyst, settings, mailoutbox):
    settings.MAIL_CONFIGURED = True
    User.objects.update(email="analyst@example.org")
    for address in ("nobody@example.org", "Analyst@example.org", "analyst@example.org"):
        assert client.post("/password/forgotten/", {"email": address}).status_code == 302
    (mail,) = mailoutbox
    (link,) = [word for word in mail.body.split() if word.startswith("http")]
    assert client.post(link, {"new_password": NEW, "repeated": NEW}).status_code == 302
    assert client.get(link).status_code == 404
    assert sign_in(client, NEW).status_code == 302


def test_a_one_time_code_is_needed_and_serves_once(client, analyst, signed_in):
    own = signed_in(analyst)
    app = pyotp.TOTP(own.get("/account/second-factor/").context["secret"])
    assert own.post("/account/second-factor/", {"password": PASSWORD, "code": "12"}).status_code == 400
    assert own.post("/account/second-factor/", {"password": PASSWORD, "code": app.now()}).status_code == 302
    code = app.at(time.time() + 30)
    assert [sign_in(client, code=given).status_code for given in ("", code, code)] == [400, 302, 400]
    own.post("/account/second-factor/", {"password": PASSWORD})
    assert sign_in(client).status_code == 302


def test_one_time_codes_through_the_api(analyst, api):
    offer = api(analyst).post("/api/v1/account/second-factor/offer/").data
    given = {"password": PASSWORD, "code": pyotp.parse_uri(offer["uri"]).now()}
    assert api(analyst).post("/api/v1/account/second-factor/start/", given | {"salt": "mine"}).status_code == 400
    assert api(analyst).post("/api/v1/account/second-factor/start/", given | offer).status_code == 204
    assert api(analyst).get("/api/v1/account/me/").data["uses_totp"]
