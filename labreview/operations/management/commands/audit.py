from typing import Any

from django.core.management import BaseCommand, CommandError, CommandParser

from labreview.audit import export, selectors
from labreview.audit.chain import Head
from labreview.audit.models import AuditEntry
from labreview.operations import integrity, startup


class Command(BaseCommand):
    help = "Verify or export the audit trail."
    requires_system_checks = ()

    def add_arguments(self, parser: CommandParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        verify = actions.add_parser("verify", help="find altered or removed entries, signatures, files and packages")
        verify.add_argument(
            "--head", action="append", default=[], metavar="NUMBER:HASH", help="a head noted earlier; may be repeated"
        )
        verify.add_argument(
            "--packages", action="store_true", help="also check each package's signature and recompute its results"
        )
        actions.add_parser("head", help="print the chain's head, to keep somewhere else")
        actions.add_parser("export", help="print every entry as JSON Lines")

    def handle(self, *, action: str, **options: Any) -> None:
        startup.require_current()
        if action == "head":
            self.stdout.write(str(selectors.chain_head()))
        elif action == "export":
            for line in export.json_lines(AuditEntry.objects.all()):
                self.stdout.write(line)
        else:
            self._verify(options["head"], packages=options["packages"])

    def _verify(self, given: list[str], *, packages: bool) -> None:
        try:
            heads = [Head.parse(text) for text in given]
        except ValueError as error:
            raise CommandError(str(error), returncode=2) from error
        found = 0
        for fault in integrity.faults(heads, packages=packages):
            self.stdout.write(fault)
            found += 1
        if found:
            raise CommandError(f"The records are not intact: {found} {'fault' if found == 1 else 'faults'}.")
        self.stdout.write(integrity.summary())
