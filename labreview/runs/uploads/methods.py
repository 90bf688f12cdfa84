"""Which method, and which version of it, an upload is read by."""

from django.db.models import Q

from labreview.accounts.models import User
from labreview.core.errors import RefusedError
from labreview.laboratory.models import MethodVersion
from labreview.laboratory.selectors import current_methods
from labreview.methods.definition import Resolver
from labreview.projects.models import Sdg
from labreview.runs.models import Run, Upload
from labreview.runs.uploads.draft import Inference, Sheet
from labreview.runs.uploads.finding import Finding


def any_method() -> MethodVersion:
    if not (methods := current_methods()):
        raise RefusedError("No method is in use. An administrator must put one into use first.")
    return methods[0]


def likeliest_method(user: User, finding: Finding) -> MethodVersion:
    """The method that knows most of the analytes named, then one with these detectors, then the last one used."""
    found = finding.found
    labels = {peak.analyte for data in found.data.values() for peak in data.peaks if peak.analyte}
    labels |= {component.analyte for standard in found.standards for component in standard.components}
    last = Run.objects.filter(saved_by=user).values_list("method__key", flat=True).first()

    def merit(version: MethodVersion) -> tuple[int, bool, bool, int]:
        resolve = Resolver(version.method)
        known = len({resolve(label) for label in labels} - {None})
        equipped = finding.detectors.issuperset(version.method.detectors)
        return known, equipped, version.key == last, -len(version.method.analytes)

    best = max(current_methods(), key=merit, default=None) or any_method()
    known = merit(best)[0]
    source = (
        f"the analytes named in the files, of which it knows {known}" if known else "the detectors and your last run"
    )
    found.inferred.append(Inference(f"The method {best.title}", source))
    return best


def sdgs_version(upload: Upload, sheet: Sheet) -> tuple[MethodVersion, Inference | None]:
    """An SDG stays on the method version of its first review, so a re-run is offered that one."""
    named, key = {row.cells.get("sample") for row in sheet.rows if not row.left_out}, upload.method.key
    sdgs = Sdg.objects.for_user(upload.owner).filter(Q(samples__lab_id__in=named - {None}) | Q(pk=sheet.sdg or 0))
    kept = {name: held[key] for name, held in sdgs.values_list("name", "method_versions") if key in held}
    newest = next((version for version in current_methods() if version.key == key), upload.method)
    if len(numbers := set(kept.values())) != 1 or newest.number in numbers:
        return newest, None
    version = MethodVersion.objects.get(key=key, number=numbers.pop())
    source = f"SDG {', '.join(kept)}, which is reviewed by it; the newest is version {newest.number}"
    return version, Inference(f"Version {version.number} of the method", source)
