from typing import Any

from django.conf import settings
from django.core.management import CommandError
from django.core.management.commands import flush

from labreview.audit import triggers


class Command(flush.Command):
    help = "Empty a test database. A laboratory's records are never emptied."

    def handle(self, **options: Any) -> None:
        if not settings.LABREVIEW_TESTING:
            raise CommandError("A laboratory's records cannot be emptied. Start a new data folder or database instead.")
        with triggers.lifted():
            super().handle(**options)
