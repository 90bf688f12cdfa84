"""Notices and forgotten passwords, through an SMTP server of the test's own."""

import email
import email.policy
import re

import pytest
from aiosmtpd.controller import Controller

from labreview.core.models import Notice
from labreview.core.notices import notify
from tests.operations.servers import free_port

pytestmark = [pytest.mark.django_db, pytest.mark.one_database]


class Postbox(list):
    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone"):
            return "550 No such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if envelope.rcpt_tos[0].startswith("full"):
            return "552 Mailbox full"
        self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@pytest.fixture
def postbox(settings):
    received = Postbox()
    server = Controller(received, hostname="127.0.0.1", port=free_port(), server_hostname="localhost", ready_timeout=60)
    server.start()
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT, settings.MAIL_CONFIGURED = "127.0.0.1", server.port, True
    settings.SITE_URL = "https://labreview.example.org"
    yield received
    server.stop()


def at(address, person):
    person.email = address
    person.save()
    return person


def test_a_refused_address_costs_nobody_else_their_notice(
    postbox, analyst, qa, manager, admin, caplog, django_capture_on_commit_callbacks
):
    names = ("gone@example.org", "full@example.org", "two\nlines@example.org", "qa@example.org")
    with django_capture_on_commit_callbacks(execute=True):
        notify(map(at, names, (analyst, manager, admin, qa)), "Étang-1 was\nsubmitted", "/sdgs/1/")
    (mail,) = postbox
    assert (mail["To"], mail["Subject"]) == ("qa@example.org", "Étang-1 was submitted")
    assert "https://labreview.example.org/sdgs/1/" in mail.get_content()
    assert tuple(record.address for record in caplog.records if record.name == "labreview.core.notices") == names[:3]
    assert Notice.objects.count() == 4


def test_a_dead_mail_server_is_tried_once(postbox, settings, analyst, qa, caplog, django_capture_on_commit_callbacks):
    settings.EMAIL_PORT = free_port()
    with django_capture_on_commit_callbacks(execute=True):
        notify([at("analyst@example.org", analyst), at("qa@example.org", qa)], "Submitted", "/")
    assert (caplog.text.count("could not be mailed"), Notice.objects.count()) == (1, 2)


def test_a_forgotten_password_is_set_from_the_mailed_link(postbox, client, analyst, qa):
    for person in (at("gone@example.org", qa), at("analyst@example.org", analyst)):
        assert client.post("/password/forgotten/", {"email": person.email}).status_code == 302
    (mail,) = postbox
    (path,) = re.findall(r"https://labreview.example.org(\S+)", mail.get_content())
    chosen = "another long password"
    assert client.post(path, {"new_password": chosen, "repeated": chosen}).status_code == 302
    assert client.post("/login/", {"username": "analyst", "password": chosen}).status_code == 302
    assert client.get(path).status_code == 404
