"""A run's review as one person may see it. Another project's injection keeps its place and its type, and no more."""

import re
from functools import cached_property

from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.batches import screening
from labreview.batches.answers import shared_ids
from labreview.batches.gathering import mask
from labreview.documents.dossier import Part
from labreview.documents.lookup import key_of
from labreview.documents.phrases import INJECTION_TYPES, amount
from labreview.engine import edits
from labreview.engine.outputs import Check, Measurement, Rerun
from labreview.engine.records import injection_key
from labreview.methods.catalogue import rule_title
from labreview.runs.models import Injection

_BRACKET = "ccv_frequency"
_A_FIGURE = re.compile(r"[\d.,]{1,6}")


class Seen:
    def __init__(self, user: User, part: Part, *, running: bool = False) -> None:
        """`running`: the instrument is still sending the sequence."""
        self.part = part
        places = part.review.sequence if running and part.inputs.method.closing_check else ()
        self._unclosed = {injection_key(p.run, p.injection) for p in places if p.opening and not p.closing}
        self.injections = {each.key: each for each in part.inputs.injections}
        rows = Injection.objects.filter(key__in=self.injections, current=True).order_by()
        own = set(user.projects.values_list("pk", flat=True))
        self.ids: dict[str, int] = {}
        self.unlogged: set[str] = set()  # the names of samples
        # By the rows as they are now: a sample may have been logged, or moved, since the review.
        for key, pk, project, unlogged in rows.values_list("key", "pk", "sample__sdg__project", "unlogged"):
            if project is None or project in own:
                self.ids[key] = pk
                self.unlogged.add(unlogged)
        self.hidden = {
            key for key, each in self.injections.items() if each.foreign or (each.sample and key not in self.ids)
        }
        self._samples = {self.injections[key].sample for key in self.hidden} - {""}

    def url(self, key: str) -> str:
        return f"/injections/{self.ids[key]}/" if key in self.ids and key not in self.hidden else ""

    def so_far(self, check: Check) -> Check:
        """A closing CCV that is still to come is no failure yet."""
        if check.rule == _BRACKET and check.status == "fail" and key_of(check) in self._unclosed:
            return replace(check, status="warn", message=f"The sequence is still running. {check.message}")
        return check

    def check(self, check: Check) -> Check | None:
        """A matrix spike vouches for the whole batch, so its verdict is shown whoever its parent belongs to."""
        check = self.so_far(check)
        if not self.hidden:
            return check
        if (key := key_of(check)) in self.hidden:
            return self._of_spike(check) if self.injections[key].type in ("ms", "msd") else None
        if check.sample in self._samples:
            return None
        message = self.scrubbed(check.message)
        if check.rule == edits.RULE:
            [message] = screening.masked([message])  # it quotes a reason, which may name anyone
        return check if message == check.message else replace(check, id=self.scrubbed(check.id), message=message)

    def shown(self, checks: list[Check]) -> list[Check]:
        return [seen for check in checks if (seen := self.check(check))]

    @cached_property
    def measurements(self) -> list[Measurement]:
        every = self.part.review.measurements
        return [each for each in every if key_of(each) not in self.hidden] if self.hidden else every

    @cached_property
    def reruns(self) -> list[Rerun]:
        return [each for each in self.everyones_reruns if each.sample not in self._samples]

    @cached_property
    def everyones_reruns(self) -> list[Rerun]:
        unclosed, title = (
            {self.injections[key].sample for key in self._unclosed},
            rule_title(_BRACKET, self.part.inputs.method),
        )
        return [
            replace(each, reasons=reasons)
            for each in self.part.review.reruns
            if (reasons := [why for why in each.reasons if each.sample not in unclosed or not why.startswith(title)])
        ]

    def scrubbed(self, text: str) -> str:
        return self._names.sub(screening.WITHHELD, text) if self._names else text

    @cached_property
    def _names(self) -> re.Pattern[str] | None:
        def names(hidden: bool) -> set[str]:
            chosen = (each for key, each in self.injections.items() if (key in self.hidden) == hidden)
            return {name for each in chosen for name in (each.name, each.sample, each.foreign_sample)}

        words = sorted(names(hidden=True) - names(hidden=False) - {""}, key=len, reverse=True)
        # A name such as 12 is one only after the word that says so.
        patterns = [
            rf"(?:(?<=injection )|(?<=ample )|(?<=spike )|(?<=duplicate )){re.escape(word)}"
            if _A_FIGURE.fullmatch(word)
            else re.escape(word)
            for word in words
        ]
        return re.compile(rf"(?<!\w)(?:{'|'.join(patterns)})(?!\w)") if words else None

    def _of_spike(self, check: Check) -> Check:
        spike, title = self.injections[key_of(check)], rule_title(check.rule, self.part.inputs.method)
        figure = f": {amount(check.value, check.unit)}" if check.value is not None and check.unit == "%" else ""
        message = (
            f"{title}{f' of {check.analyte}' if check.analyte else ''} in the {INJECTION_TYPES[spike.type]} of another "
            f"project's sample{figure}{f'; the criterion is {check.criterion}' if figure and check.criterion else ''}."
        )
        kept = {} if figure else {"value": None, "low": None, "high": None, "criterion": ""}
        shared = shared_ids(self.part, [check]).get(check.id, check.id)
        return replace(
            check,
            id=self.scrubbed(shared),
            injection=mask(spike.acquired),
            sample=None,
            message=message,
            figures=None,
            **kept,
        )
