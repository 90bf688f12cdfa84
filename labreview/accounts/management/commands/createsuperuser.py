from typing import Any

from django.core.management import BaseCommand, CommandError


class Command(BaseCommand):
    help = "Django's own command would bypass the audit trail. Use `account add` or `account reset`."

    def run_from_argv(self, argv: list[str]) -> None:
        super().run_from_argv(argv[:2])

    def handle(self, **options: Any) -> None:
        raise CommandError(self.help)
