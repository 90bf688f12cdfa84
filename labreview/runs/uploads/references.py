"""The samples and standards that a bench sheet names."""

from labreview.laboratory.models import Standard
from labreview.methods.bench import OF_A_SAMPLE
from labreview.projects.models import Sample
from labreview.readers.summary import some
from labreview.readers.tables import bench
from labreview.readers.tables.reading import Table
from labreview.runs.uploads.checked import Checked
from labreview.runs.uploads.draft import (
    MATRIX,
)


def resolve_references(checked: Checked, table: Table) -> None:
    user = checked.upload.owner
    named = {row.values.get("sample") for row in table.rows} | {sample.lab_id for sample in checked.found.samples}
    logged = Sample.objects.for_user(user).filter(lab_id__in=named - {None}).select_related("sdg")
    checked.logged = {sample.lab_id: sample for sample in logged}
    checked.matrices = {sample.lab_id: sample.matrix for sample in checked.found.samples}
    checked.matrices |= {lab_id: sample.matrix for lab_id, sample in checked.logged.items()}
    new = [sample.lab_id for sample in checked.found.samples if sample.lab_id not in checked.logged]
    checked.new_samples = new if checked.sheet.sdg or checked.sheet.project or not checked.upload.sequence else []
    _unlogged(checked, table, set(new) - set(checked.new_samples))
    standards = {*Standard.objects.values_list("name", flat=True), *(each.name for each in checked.found.standards)}
    standards |= {each.name for each in checked.found.made_standards}
    checked.field_ids = {each.lab_id: each.field_id for each in checked.found.samples}
    checked.field_ids |= {each.lab_id: each.field_id for each in logged}
    for entry in checked.entries:
        # A file seldom says what a check standard held; the review then warns that it was not judged.
        from_file = "type" in entry.bench.why or bool(entry.data and (entry.data.kept or entry.data.redone))
        lenient = from_file and entry.row.values.get("type") != "calibration"
        bench.check_references(table, entry.row, checked.matrices, standards, lenient)


def _unlogged(checked: Checked, table: Table, listed: set[str]) -> None:
    """`listed` are in a samples table, with no SDG to be logged in."""
    rows = [row for row in table.rows if row.values.get("type") in OF_A_SAMPLE]
    named = {row.values["sample"] for row in rows if "sample" in row.values} - (set(checked.matrices) - listed)
    base = checked.base
    kept = dict(base.injections.filter(unlogged__in=named).values_list("unlogged", "matrix")) if base else {}
    others = set(Sample.objects.filter(lab_id__in=named).values_list("lab_id", flat=True))
    for name in (row.values.get("sample", "") for row in rows):
        if name in kept or (name in named - others and checked.sheet.keep_unlogged):
            checked.unlogged[name] = checked.matrices.setdefault(name, "")
    if checked.unlogged:
        later = "They will have results, and each joins its SDG when it is logged."
        checked.notes.append(f"Not logged yet: {some(checked.unlogged)}. {later}")
    # Among samples that are logged, one that is not may well be misspelt.
    alike = bench.NameMatcher(checked.matrices.keys() - checked.unlogged.keys())
    for row in rows if checked.sheet.sdg or len(checked.matrices) > len(checked.unlogged) else ():
        if (name := row.values.get("sample", "")) in checked.unlogged and name not in kept:
            other = f"; is it “{meant}”?" if (meant := alike(name)) else ""
            checked.problem(f"it is not logged yet, and will be in no SDG until it is{other}", row, "sample", False)
    checked.of_no_matrix = [name for name, matrix in checked.unlogged.items() if not matrix]
    checked.matrices_kept = kept


def settle_matrices(checked: Checked) -> None:
    asked = next((question for question in checked.questions if question.key == MATRIX), None)
    for name in checked.of_no_matrix:
        kept = checked.matrices_kept.get(name) if asked is None or asked.source else None
        checked.unlogged[name] = checked.matrices[name] = kept or checked.answer(MATRIX) or checked.method.matrices[0]
    if (given := checked.sheet.answers.get(MATRIX)) and checked.of_no_matrix and given not in checked.method.matrices:
        checked.problem(f"The method has no matrix “{given}”. It takes {' or '.join(checked.method.matrices)}.")
