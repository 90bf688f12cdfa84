from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError, CommandParser

from labreview.operations import startup
from labreview.operations.archive.backup import write_archive


class Command(BaseCommand):
    help = "Write the database, stored files and keys to one archive. The server may keep running."
    requires_system_checks = ()

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("archive", type=Path, help="the file to write, such as laboratory.zip")

    def handle(self, *, archive: Path, **options: Any) -> None:
        startup.require_current()
        if archive.exists():
            raise CommandError(f"{archive} already exists, and a backup is never overwritten.")
        try:
            manifest = write_archive(archive)
        except OSError as error:
            raise CommandError(f"No backup was written to {archive}: {error.strerror or error}.") from error
        self.stdout.write(
            f"Wrote {archive}: {manifest.describe()}. It holds the laboratory's keys, so keep it private."
        )
        if manifest.damaged:
            raise CommandError(f"These stored files are missing or altered: {', '.join(manifest.damaged)}")
