from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, CommandParser

from labreview.accounts import people
from labreview.accounts.models import User
from labreview.core.errors import RefusedError
from labreview.core.roles import Role


class Command(BaseCommand):
    help = "Add an account, or let its owner back in. Both print a link on which the person chooses a password."

    def add_arguments(self, parser: CommandParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        add = actions.add_parser("add", help="add an account")
        add.add_argument("username")
        add.add_argument("--name", required=True, help="the full name, as printed beside a signature")
        add.add_argument("--email", default="")
        add.add_argument("--role", action="append", required=True, choices=Role.values, help="may be repeated")
        reset = actions.add_parser("reset", help="print a password link for an account")
        reset.add_argument("username")
        reset.add_argument("--remove-second-factor", action="store_true", help="also turn its one-time codes off")
        reset.add_argument("--revoke-tokens", action="store_true", help="also revoke its API tokens")

    def handle(self, *, action: str, username: str, **options: Any) -> None:
        try:
            if action == "add":
                person = people.add_person(
                    user=None,
                    username=username,
                    full_name=options["name"],
                    email=options["email"],
                    roles=options["role"],
                )
            else:
                person = User.objects.get(username__iexact=username)
                if options["remove_second_factor"]:
                    people.remove_second_factor(user=None, person=person, reason="Reset at the command line.")
            path = people.issue_password_link(user=None, person=person, revoke=bool(options.get("revoke_tokens")))
        except User.DoesNotExist:
            raise CommandError(f"There is no account named {username}.") from None
        except RefusedError as error:
            raise CommandError(" ".join([error.message, *error.problems])) from None
        self.stdout.write(f"{settings.SITE_URL or 'http://127.0.0.1:8000'}{path}")
