"""What a calibration or a batch says at this moment: its checks, and what people decided and wrote. This is signed."""

from collections.abc import Mapping
from functools import cached_property

from msgspec.structs import replace

from labreview.batches import screening
from labreview.batches.answers import answers_for, run_judged_by, shared_ids, subject_key
from labreview.batches.models import Answer, Batch, Calibration
from labreview.core.errors import ConflictError
from labreview.documents.dossier import Part
from labreview.documents.sealing import canonical, digest
from labreview.engine import edits, outputs, records
from labreview.engine.decisions import Decision
from labreview.engine.records import injection_key

Subject = Batch | Calibration
OF_A_CALIBRATION = ("calibration", "second_source")


def standards_of(part: Part, key: str) -> list[records.Injection]:
    """A calibration's standards and second sources, rejected or not, and their tunes, in order."""
    places = {injection_key(place.run, place.injection): place for place in part.review.sequence}
    own = {
        each.key
        for each in part.inputs.injections
        if each.type in OF_A_CALIBRATION and each.key in places and places[each.key].calibration == key
    }
    standards = {each.key for each in part.inputs.injections if each.type == "calibration"} & own
    own |= {tune for each in standards if (tune := places[each].tune)}
    return [each for each in part.inputs.injections if each.key in own]


def checks_of_calibration(part: Part, key: str) -> list[outputs.Check]:
    own = {each.key for each in standards_of(part, key)}
    return [check for check in part.review.checks if not check.sample and subject_key(check) in own]


def checks_of_batch(part: Part, reference: str) -> list[outputs.Check]:
    """Those on the run's tunes, CCVs, blanks and spikes, and on whether it has enough of them."""
    apart = (*OF_A_CALIBRATION, "sample", "duplicate")
    own = {each.key for each in part.inputs.injections if each.run == reference and each.type not in apart}
    return [
        check
        for check in part.review.checks
        if (check.injection and subject_key(check) in own) or run_judged_by(check) == reference
    ]


class Content:
    """Reads each piece once, and only when asked."""

    def __init__(self, subject: Subject, part: Part, answers: Mapping[str, Answer] | None = None) -> None:
        self.subject, self.part = subject, part
        self._answers = answers

    @cached_property
    def injections(self) -> list[records.Injection]:
        if isinstance(self.subject, Calibration):
            return standards_of(self.part, self.subject.key)
        return [each for each in self.part.inputs.injections if each.run == self.subject.reference]

    @cached_property
    def checks(self) -> list[outputs.Check]:
        if isinstance(self.subject, Calibration):
            return checks_of_calibration(self.part, self.subject.key)
        return checks_of_batch(self.part, self.subject.reference)

    @cached_property
    def exceptions(self) -> dict[str, outputs.Check]:
        return {check.id: check for check in self.checks if check.status != "pass"}

    @cached_property
    def failures(self) -> list[outputs.Check]:
        return [check for check in self.exceptions.values() if check.status == "fail"]

    @cached_property
    def answers(self) -> dict[str, Answer]:
        given = answers_for(self.part) if self._answers is None else self._answers
        return {check_id: answer for check_id, answer in given.items() if check_id in self.exceptions}

    @property
    def unanswered(self) -> list[outputs.Check]:
        return [c for c in self.exceptions.values() if edits.needs_answer(c) and c.id not in self.answers]

    @property
    def failed_edits(self) -> list[outputs.Check]:
        """Hand edits that the approver must accept one by one."""
        return [check for check in self.failures if check.rule == edits.RULE]

    @cached_property
    def curves(self) -> list[outputs.Calibration]:
        key = self.subject.key if isinstance(self.subject, Calibration) else None
        return [curve for curve in self.part.review.calibrations if curve.calibration == key]

    @cached_property
    def controls(self) -> list[records.Injection]:
        """The injections that a signature vouches for. A sample's own peaks are signed with its SDG."""
        apart = () if isinstance(self.subject, Calibration) else (*OF_A_CALIBRATION, "sample", "duplicate")
        return [each for each in self.injections if each.type not in apart]

    @cached_property
    def decisions(self) -> list[Decision]:
        keys = {each.key for each in self.controls}
        return [made for made in self.part.inputs.decisions if keys & {made.injection, made.calibration}]

    @cached_property
    def choices(self) -> list[records.CurveChoice]:
        keys = {each.key for each in self.controls}
        return [choice for choice in self.part.inputs.curves if choice.calibration in keys]

    @property
    def choices_to_show(self) -> list[records.CurveChoice]:
        """An uploaded table's reason is its run's, which may name a client."""
        reasons = screening.masked([choice.reason for choice in self.choices])
        return [replace(choice, reason=reason) for choice, reason in zip(self.choices, reasons, strict=True)]

    @cached_property
    def covers(self) -> dict[str, list[str | float | None]]:
        """By its shared id, each exception's status and figure."""
        ids = shared_ids(self.part, self.exceptions.values())
        return {shared: [self.exceptions[own].status, self.exceptions[own].value] for own, shared in ids.items()}

    @cached_property
    def sealed(self) -> bytes:
        """Nothing here moves when a sample is logged, or when samples follow a calibration in its run."""
        inputs, keys = self.part.inputs, {each.key for each in self.controls}
        mixes = {name for each in self.controls for name in (each.standard, each.surrogate_mix)}
        ids = shared_ids(self.part, self.exceptions.values())
        places = (place for place in self.part.review.sequence if injection_key(place.run, place.injection) in keys)
        serving = {place.calibration for place in places}
        return canonical(
            {
                "method": [inputs.method.key, inputs.method.version],
                "sequence": [[each.acquired, each.type, each.batch] for each in self.injections],
                "controls": [replace(each, sample="") for each in self.controls],
                "standards": [standard for standard in inputs.standards if standard.name in mixes],
                "curves": [curve for curve in self.part.review.calibrations if curve.calibration in serving],
                "failures": {ids[check.id]: check.value for check in self.failures if check.rule != edits.RULE},
                "decisions": self.decisions,
                "choices": self.choices,
                "answers": {ids[check_id]: answer.text for check_id, answer in self.answers.items()},
            }
        )

    @cached_property
    def hash(self) -> str:
        return digest(self.sealed)

    def require_seen(self, seen_hash: str) -> None:
        if seen_hash != self.hash:
            raise ConflictError(f"{self.subject} changed after you opened it. Read it again, then repeat this.")


def holder_of(subject: Subject) -> Batch:
    """The batch whose review holds the subject."""
    return subject.batch if isinstance(subject, Calibration) else subject


def content_of(subject: Subject) -> Content:
    part = holder_of(subject).part
    if part is None:
        raise ConflictError(f"{subject} has not been reviewed yet. Wait for that to finish.")
    return Content(subject, part)
