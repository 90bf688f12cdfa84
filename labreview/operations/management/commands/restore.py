from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError, CommandParser, call_command
from django.db import OperationalError

from labreview.operations.archive.layout import ArchiveError
from labreview.operations.archive.restore import restore_archive


class Command(BaseCommand):
    help = "Load a backup into an empty laboratory, on SQLite or PostgreSQL, and verify it. Stop the server first."
    requires_system_checks = ()

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("archive", type=Path, help="a file that `labreview backup` wrote")

    def handle(self, *, archive: Path, **options: Any) -> None:
        try:
            manifest = restore_archive(archive)
        except (ArchiveError, OSError, OperationalError) as error:
            raise CommandError(f"{archive} was not restored. {error}") from error
        self.stdout.write(f"Restored the backup of {manifest.created_at:%Y-%m-%d %H:%M} UTC: {manifest.describe()}.")
        call_command("audit", "verify", f"--head={manifest.audit_head}", stdout=self.stdout)
