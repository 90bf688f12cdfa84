import argparse
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, CommandParser
from django.db import connection

from labreview.accounts import links
from labreview.accounts.models import User
from labreview.core.roles import Role
from labreview.jobs.models import Queue
from labreview.operations import demonstration, processes, startup, web


class Command(BaseCommand):
    help = "Bring the database up to date and serve the laboratory. Without REDIS_URL, also run its workers."
    requires_system_checks = ()

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="the interface to listen on (default: %(default)s)")
        parser.add_argument("--port", type=int, default=8000, help="default: %(default)s")
        parser.add_argument("--processes", type=int, default=2, help="web server processes (default: %(default)s)")
        parser.add_argument("--no-workers", action="store_true", help="leave jobs to `labreview worker`")
        parser.add_argument(
            "--demo", action="store_true", help="serve the demonstration laboratory, from its own folder"
        )
        parser.add_argument("--web-process", action="store_true", help=argparse.SUPPRESS)

    def handle(self, *, host: str, port: int, **options: Any) -> None:
        if options["web_process"]:
            processes.follow_parent()
            web.run(host, port, processes=options["processes"])
            return
        if options["processes"] < 1 or not 0 < port < 2**16:
            raise CommandError("--processes must be 1 or more, and --port between 1 and 65535.")
        try:
            web.require_free(host, port)
        except OSError as error:
            raise CommandError(f"Cannot listen on {web.address(host, port)}: {error.strerror}. Try --port.") from error
        startup.migrate()
        demonstration.require_matching_data()
        if settings.LABREVIEW_DEMO:
            demonstration.load_once()
        welcome = _welcome(settings.SITE_URL or f"http://{web.address(web.reachable(host), port)}")
        connection.close()

        def announce() -> bool:
            if listening := web.is_listening(host, port):
                self.stdout.write(welcome)
                self.stdout.flush()
            return listening

        commands = [
            ["serve", "--web-process", f"--host={host}", f"--port={port}", f"--processes={options['processes']}"]
        ]
        if not (settings.REDIS_URL or options["no_workers"]):
            commands += [["worker", f"--queue={queue}"] for queue in Queue]
        processes.supervise(commands, announce=announce)


def _welcome(site: str) -> str:
    lines = ["", f"labreview is running at {site}/", f"Data folder: {settings.LABREVIEW_HOME}", ""]
    if settings.LABREVIEW_DEMO:
        lines += ["This is the demonstration laboratory, with simulated data. Sign in as:", ""]
        lines += [f"  {'role':<17}{'username':<10}password"]
        lines += [*(f"  {role.label!s:<17}{role.value:<10}{demonstration.PASSWORD}" for role in Role), ""]
    elif not User.objects.exists():
        lines += ["Create the first administrator at this link, which works once:", f"  {site}{links.setup_path()}", ""]
    if settings.REDIS_URL:
        lines += ["Jobs go through Redis: run `labreview worker` beside this server.", ""]
    return "\n".join([*lines, "Ctrl-C stops it.", ""])
