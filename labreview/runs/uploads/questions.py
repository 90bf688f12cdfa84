"""What an analyst is asked before a run is saved: doubts to acknowledge, and choices that no file settles."""

import hashlib
from collections.abc import Iterator, Sequence
from datetime import timedelta

from django.utils import timezone

from labreview.documents.phrases import INJECTION_TYPES
from labreview.engine.records import Sample
from labreview.laboratory.models import Instrument
from labreview.methods.definition import Method
from labreview.projects.sample_checks import sample_doubts
from labreview.readers.summary import some
from labreview.runs.labels import HEADINGS
from labreview.runs.uploads.checked import Checked, Entry, Question
from labreview.runs.uploads.draft import CURVES, HAND_EDITS, LEAVE_OUT, MATRIX, MULTIPLIER, SIGNAL, TYPE, Found, Sheet

ACKNOWLEDGED = "yes"
DEFAULT = "the default"
_CLOCKS_DIFFER = timedelta(hours=1)
_USUAL = (MULTIPLIER, MATRIX)  # where nobody is there to ask, the first choice is taken


def questions(checked: Checked) -> list[Question]:
    method, found, sheet = checked.method, checked.found, checked.sheet
    fresh = [entry for entry in checked.entries if not (entry.data and entry.data.kept)]
    changed = [entry for entry in checked.entries if entry.bench.typed or not (entry.data and entry.data.kept)]
    doubts = (
        *unread_files(found),
        *_unknown_files(found, sheet),
        *found.doubts,
        *_diluted_twice(changed),
        *_on_another_instrument(checked),
        *_unused_curves(found, checked),
    )
    # These make no number silently wrong, so they do not stop a script.
    slips = (
        *_internal_standards(method, found, checked, fresh),
        *_in_the_future(changed),
        *_out_of_service(changed),
        *sample_doubts(_new_samples(found, checked)),
    )
    taken, source = ("", "") if sheet.attended else (ACKNOWLEDGED, DEFAULT)
    asked = [Question(key=key_of(text), message=text) for text in doubts]
    asked += [Question(key=key_of(text), message=text, answer=taken, source=source) for text in slips]
    asked += [*_multiplier(checked), *_hand_edits(found), *_earlier_curves(found, checked)]
    asked += [*_matrix(method, checked), *_types(found), *_signals(method, found)]
    for question in asked:
        if not question.answer and (habit := found.habits.get(question.key)) and habit[0] in question.choices:
            question.answer, question.source = habit
        if (answer := sheet.answers.get(question.key)) in (question.choices or [ACKNOWLEDGED]):
            question.answer, question.source = str(answer), ""
        if not question.answer and (question.key.startswith(TYPE) or (question.key in _USUAL and not sheet.attended)):
            question.answer, question.source = next(iter(question.choices)), DEFAULT
    return asked


def key_of(doubt: str) -> str:
    """It follows the words, so that a doubt which has changed is asked again."""
    return hashlib.sha256(doubt.encode()).hexdigest()[:12]


def unread_files(found: Found) -> Iterator[str]:
    for file in found.files:
        if file.faults and not file.blocking and not file.unknown:
            yield f"{file.label} was not read, so the run will be saved without what it holds."


def _unknown_files(found: Found, sheet: Sheet) -> Iterator[str]:
    if sheet.attended and (unknown := [file.label for file in found.files if file.unknown]):
        yield f"Not read, as in no known format: {some(unknown)}. Any injection in there will be missing from the run."


def _internal_standards(method: Method, found: Found, checked: Checked, fresh: Sequence[Entry]) -> Iterator[str]:
    if aside := [use.label for use in checked.names if use.decided and not use.analyte]:
        for label in (label for label in aside if label in found.internal_standards):
            yield f"{label} is an internal standard in the files, and is set aside."
    if any(entry.data and entry.data.to_integrate for entry in fresh):
        return
    measured = {
        peak.analyte and checked.namers[entry.instrument](peak.analyte)
        for entry in fresh
        for peak in (*(entry.data.peaks if entry.data else ()), *entry.typed)
        if peak.area
    }
    for standard in dict.fromkeys(each.internal_standard for each in method.analytes if each.name in measured):
        if standard and standard not in measured:
            yield f"The internal standard {standard} is in no injection, so its analytes will have no results."


def _diluted_twice(entries: Sequence[Entry]) -> Iterator[str]:
    names = []
    for entry in entries:
        data, values = entry.data, entry.row.values
        if (
            data
            and not (data.kept and "dilution" not in entry.bench.by_hand)
            and not (data.header and data.header.dilution)
        ):
            amounts_only = any(peak.amount for peak in data.peaks) and not any(peak.area for peak in data.peaks)
            names += (
                [entry.name] if amounts_only and values.get("dilution", 1) * values.get("multiplier", 1) != 1 else []
            )
    if names:
        yield (
            f"The amounts of {some(names)} will be multiplied by the dilution. Their file does not say whether the "
            "data system has already done so; if it has, set the dilution to 1."
        )


def _new_samples(found: Found, checked: Checked) -> list[Sample]:
    unlogged = [Sample(lab_id=name) for name in checked.unlogged if name not in checked.matrices_kept]
    return [*(sample for sample in found.samples if sample.lab_id in checked.new_samples), *unlogged]


def _in_the_future(entries: Sequence[Entry]) -> Iterator[str]:
    latest = timezone.now() + _CLOCKS_DIFFER
    timed = [entry for entry in entries if not entry.untimed or entry.day]
    if names := [entry.name for entry in timed if entry.row.values.get("acquired", latest) > latest]:
        yield f"Acquired in the future: {some(names)}. Check the date, its order of day and month, and the clock."


def _out_of_service(entries: Sequence[Entry]) -> Iterator[str]:
    named = {entry.instrument.casefold() for entry in entries}
    for name in Instrument.objects.filter(active=False).values_list("name", flat=True):
        if name.casefold() in named:
            yield f"{name} is out of service."


def _on_another_instrument(checked: Checked) -> Iterator[str]:
    if checked.alike and checked.sheet.attended:
        yield f"The times and areas of {some(checked.alike)} are already saved in {some(checked.alike.values())}."


def _unused_curves(found: Found, checked: Checked) -> Iterator[str]:
    if found.curves and not checked.calibrates:
        yield "The run has no calibration standard, so its curves table is not used. Choose on the calibration's page."
    elif checked.curves_unknown:
        yield f"The method lacks these analytes, so their curves are not used: {some(checked.curves_unknown)}."


def _multiplier(checked: Checked) -> Iterator[Question]:
    given = {entry.name: entry.row.values.get("multiplier", 1) for entry in checked.entries}
    if names := [f"{name} (×{value:g})" for name, value in given.items() if value != 1]:
        yield Question(
            key=MULTIPLIER,
            message=f"What does the multiplier of {some(names)} stand for?",
            choices={"dilution": "A dilution: multiply the results by it", "units": "A change of units: ignore it"},
        )


def _hand_edits(found: Found) -> Iterator[Question]:
    edits = [f"{edit.source}, {HEADINGS[edit.column]} {edit.by_hand}" for edit in found.typed_over]
    for source, data in found.data.items():
        edits += [f"{source}, {peak.analyte or 'an unnamed peak'}" for peak in data.edited]
    if edits:
        listed = "; ".join(edits[:6]) + (f" and {len(edits) - 6} more" if len(edits) > 6 else "")
        yield Question(
            key=HAND_EDITS,
            message=f"These files would undo what was edited by hand: {listed}.",
            choices={"keep": "Keep the hand edits", "undo": "Undo them, and use what the files say"},
        )


def _earlier_curves(found: Found, checked: Checked) -> Iterator[Question]:
    if checked.earlier_curves and not found.curves:
        count = len({choice.analyte for choice in checked.earlier_curves.curve_choices})
        yield Question(
            key=CURVES,
            message=f"Which curves does this calibration start from? They were chosen for {count} of the analytes.",
            choices={"earlier": f"Those of {checked.earlier_curves}", "method": "The method's own"},
            answer="earlier",
            source="the instrument's last calibration",
        )


def _matrix(method: Method, checked: Checked) -> Iterator[Question]:
    if len(method.matrices) > 1 and (names := checked.of_no_matrix):
        kept = checked.matrices_kept
        yield Question(
            key=MATRIX,
            message=f"What is the matrix of the samples that are not logged yet ({some(names, 3)})?",
            choices={matrix: f"{matrix.capitalize()}, in {unit}" for matrix, unit in method.units.items()},
            answer=next(iter(kept.values()), ""),
            source="the saved run" if kept else "",
        )


def _types(found: Found) -> Iterator[Question]:
    types = {kind: name[0].upper() + name[1:] for kind, name in INJECTION_TYPES.items()}
    for word, names in found.unknown_types.items():
        message = f"What type of injection is “{word}” ({some(names, 3)})?"
        yield Question(key=f"{TYPE}{word}", message=message, choices={LEAVE_OUT: "Leave them out"} | types)


def _signals(method: Method, found: Found) -> Iterator[Question]:
    detectors = {detector: detector for detector in method.detectors} | {LEAVE_OUT: "None of the method's"}
    for signal in found.signals:
        yield Question(key=f"{SIGNAL}{signal}", message=f"Which detector is the signal “{signal}”?", choices=detectors)
