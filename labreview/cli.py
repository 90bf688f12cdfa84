"""The `labreview` command. Subcommands that work on files alone never import Django, so they start at once."""

import importlib
import os
import sys

from labreview import __version__

_FILE_COMMANDS = {
    "review": "review a sample delivery group from its files",
    "method": "make a method file from an instrument's files",
    "inspect": "show what an instrument file holds",
    "study": "compute a detection limit or validation study",
    "verify": "check a data package against its manifest",
    "watch": "send injections to the server as an instrument makes them",
    "selftest": "check this installation against known answers, and write a PDF",
}
_SERVER_COMMANDS = {
    "serve": "run the laboratory's server",
    "worker": "run background jobs",
    "account": "add an account, or print a link that sets its password",
    "audit": "verify or export the audit trail",
    "backup": "write database, files and keys to one archive",
    "restore": "load an archive into an empty laboratory",
}


def main(argv: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if argv is None else argv
    if arguments in ([], ["help"], ["-h"], ["--help"]):
        print(_usage())
        return 0
    if arguments in (["version"], ["--version"]):
        print(f"labreview {__version__}")
        return 0
    if arguments[0] == "help" and arguments[1] in _FILE_COMMANDS:
        arguments = [arguments[1], "--help"]
    if arguments[0] in _FILE_COMMANDS:
        return _on_files(arguments[0], arguments[1:])

    from django.core.management import execute_from_command_line

    if arguments[0] == "serve" and "--demo" in arguments:  # Settings must know before the command is parsed.
        os.environ["LABREVIEW_DEMO"] = "1"
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "labreview.config.settings")
    execute_from_command_line(["labreview", *arguments])
    return 0


def _on_files(command: str, arguments: list[str]) -> int:
    try:
        code = importlib.import_module(f"labreview.commands.{command}").main(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        return 1
    return int(code or 0)


def _usage() -> str:
    lines = ["usage: labreview COMMAND [ARGUMENTS]"]
    for title, commands in (("On files, with no database:", _FILE_COMMANDS), ("On a laboratory:", _SERVER_COMMANDS)):
        lines += ["", title, *(f"  {name:<10}{purpose}" for name, purpose in commands.items())]
    lines += ["", "`labreview COMMAND --help` describes one. `labreview help --commands` also lists Django's own."]
    return "\n".join(lines)
