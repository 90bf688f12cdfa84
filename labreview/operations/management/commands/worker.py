import socket
from importlib import import_module
from typing import Any

from django.core.management import BaseCommand, CommandError, CommandParser

from labreview.jobs.models import Queue
from labreview.jobs.process import WorkerProcess
from labreview.jobs.selectors import live_workers
from labreview.operations import processes, startup


class Command(BaseCommand):
    help = "Run background jobs: through Celery when REDIS_URL is set, otherwise straight from the database."
    requires_system_checks = ()

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--queue", choices=Queue.values, help="serve only this queue (default: each, separately)")
        parser.add_argument("--processes", type=int, default=1, help="processes for each queue (default: %(default)s)")
        parser.add_argument("--check", action="store_true", help="exit with 0 if a worker is alive on this machine")

    def handle(self, *, queue: str | None, check: bool, **options: Any) -> None:
        if check:
            if not live_workers().filter(name__endswith=f"@{socket.gethostname()}").exists():
                raise CommandError("No worker is alive on this machine.")
            return
        if options["processes"] < 1:
            raise CommandError("--processes must be 1 or more.")
        processes.follow_parent()
        queues = ([queue] if queue else Queue.values) * options["processes"]
        if len(queues) > 1:
            processes.supervise([["worker", f"--queue={each}"] for each in queues])
        else:
            startup.wait_for_database()
            if Queue.REVIEWS in queues:  # So that the first review does not wait for the engine to load.
                import_module("labreview.reviews.tasks")
            processes.spare_the_collector(new_objects=200_000)  # and it collects after each job
            WorkerProcess(queues, restart=processes.restart).run()
