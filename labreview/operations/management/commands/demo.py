from typing import Any

from django.core.management import BaseCommand, CommandError

from labreview.operations import demonstration
from labreview.operations.demo.passwords import checking_each_password_once
from labreview.operations.demo.work import Demonstration
from labreview.projects.models import Project


class Command(BaseCommand):
    help = "Load the demonstration laboratory's simulated work. `serve --demo` does this by itself."

    def handle(self, *args: Any, **options: Any) -> None:
        people = demonstration.accounts()
        if Project.objects.exists():
            raise CommandError("The demonstration is already loaded.")
        with checking_each_password_once():
            Demonstration(people).load()
        demonstration.mark(loaded=True)
