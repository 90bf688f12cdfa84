"""The page on which an analyst says what each column of an unknown table holds."""

from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render

from labreview.core.access import SignedInRequest, allow
from labreview.core.errors import RefusedError
from labreview.core.roles import BENCH
from labreview.readers.tables.grids import clean
from labreview.readers.tables.mapping import ColumnMapping
from labreview.runs.uploads import editing, showing
from labreview.runs.views.uploads import own_upload

_AREAS = "areas"
_ROLES = {
    "": "Not used",
    "injection": "Injection",
    "analyte": "Analyte",
    "area": "Area",
    _AREAS: "Areas of one analyte",
    "rt": "Retention time",
    "height": "Height",
    "detector": "Detector",
    "signal_to_noise": "Signal to noise",
    "ions": "Ions",
    "manual": "Integrated by hand",
    "acquired": "Date and time",
    "instrument": "Instrument",
    "sample": "Sample name",
    "dilution": "Dilution",
    "multiplier": "Multiplier",
    "amount": "The data system's amount",
    "clipped": "Detector saturated",
}


@allow(*BENCH)
def map_columns(request: SignedInRequest, pk: int) -> HttpResponse:
    upload = own_upload(request, pk)
    asked = request.GET.get("header_row", "")
    table = showing.table_of(upload, request.GET.get("file", ""), int(asked[:4]) if asked.isdecimal() else None)
    if table is None:
        raise Http404
    mapping: ColumnMapping = table["mapping"]
    names: list[str] = table["headings"]
    roles = {heading: field for field, heading in mapping.columns.items()} | dict.fromkeys(mapping.areas, _AREAS)
    analytes, detector, name, refusal = dict(mapping.areas), mapping.detector, "", None
    if request.method == "POST":
        roles = {heading: request.POST.get(f"role-{i}", "") for i, heading in enumerate(names) if heading}
        analytes = {heading: clean(request.POST.get(f"analyte-{i}", ""))[:200] for i, heading in enumerate(names)}
        detector, name = (clean(request.POST.get(field, ""))[:80] for field in ("detector", "name"))
        try:
            editing.map_columns(
                user=request.user, upload=upload, mapping=_mapping(roles, analytes, detector), name=name
            )
        except RefusedError as error:
            refusal = error
        else:
            return redirect(upload)
    columns = [
        {
            "position": position,
            "heading": heading,
            "examples": [row[position] for row in table["examples"] if position < len(row)],
            "role": roles.get(heading, ""),
            "analyte": analytes.get(heading) or heading,
        }
        for position, heading in enumerate(names)
        if heading
    ]
    context = {"upload": upload, "table": table, "columns": columns, "roles": _ROLES.items(), "refusal": refusal}
    context |= {"detector": detector, "name": name}
    return render(request, "runs/mapping.html", context, status=refusal.status if refusal else 200)


def _mapping(roles: dict[str, str], analytes: dict[str, str], detector: str) -> ColumnMapping:
    fields = [role for role in roles.values() if role not in ("", _AREAS)]
    if twice := sorted({_ROLES.get(role, role) for role in fields if fields.count(role) > 1}):
        raise RefusedError(f"Only one column can hold each of these: {', '.join(twice)}.")
    areas = {heading: analytes[heading] or heading for heading, role in roles.items() if role == _AREAS}
    columns = {role: heading for heading, role in roles.items() if role in fields}
    return ColumnMapping(layout="wide" if areas else "long", columns=columns, areas=areas, detector=detector)
