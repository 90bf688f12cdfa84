import hashlib
from datetime import timedelta

import pytest
from django.utils import timezone

from labreview.accounts.models import Token, User
from labreview.audit.models import AuditEntry
from tests.lab import PASSWORD


@pytest.fixture
def secret(analyst, signed_in):
    page = signed_in(analyst).post(
        "/account/tokens/new/", {"name": "Sequence script", "days": 30, "password": PASSWORD}
    )
    return page.context["secret"]


def me(client, secret):
    return client.get("/api/v1/account/me/", headers={"Authorization": f"Bearer {secret}"})


def test_a_token_acts_as_its_owner_and_only_its_hash_is_kept(client, secret):
    assert me(client, secret).json()["username"] == "analyst"
    assert me(client, secret + "x").status_code == 401
    assert Token.objects.get().digest == hashlib.sha256(secret.encode()).hexdigest()
    assert secret not in str([*Token.objects.values(), *AuditEntry.objects.values()])


def test_an_expired_token_is_refused(client, secret):
    Token.objects.update(expires_at=timezone.now() - timedelta(seconds=1))
    assert me(client, secret).json() == {"detail": "The token is expired."}


def test_a_deactivated_persons_token_is_refused(client, secret):
    User.objects.update(is_active=False)
    assert me(client, secret).status_code == 401


def test_an_administrator_revokes_a_token_and_a_colleague_cannot(client, secret, api, admin, qa):
    address = f"/api/v1/tokens/{Token.objects.get().pk}/revoke/"
    assert api(qa).post(address).status_code == 404
    assert me(client, secret).status_code == 200
    assert api(admin).post(address).data["status"] == "revoked"
    assert me(client, secret).status_code == 401


def test_making_a_token_needs_the_password(analyst, api):
    assert api(analyst).post("/api/v1/tokens/", {"name": "More", "password": "wrong"}).status_code == 400
    assert api(analyst).post("/api/v1/tokens/", {"name": "More", "password": PASSWORD}).status_code == 201
