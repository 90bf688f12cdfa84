"""The form for the laboratory's details, its rules of approval and its accreditation."""

from typing import Any, get_args
from zoneinfo import available_timezones

from django import forms

from labreview.core.forms import version_field
from labreview.engine import records
from labreview.laboratory.forms.widgets import Editor, Names, Row, Text, choice, switch
from labreview.laboratory.selectors import released_methods
from labreview.readers.source import CODE_PAGES


def details_form(*posted: Any, initial: Row) -> Editor:
    undecided = "Refuse if unclear"
    zones = sorted(zone for zone in available_timezones() if "/" in zone or zone in ("UTC", initial["zone"]))
    groups: dict[str, dict[str, forms.Field]] = {
        "On every report": {
            "name": Text("Name", required=True),
            "code": Text("Code", 20, help_text="For electronic deliverables."),
            "phone": Text("Phone", 40),
            "email": forms.EmailField(label="Email", required=False, max_length=254),
            "address": Text("Address", 1000, lines=3),
            "logo": forms.FileField(label="Logo", required=False, help_text="PNG or JPEG."),
            **({"remove_logo": switch("Remove the logo")} if initial["has_logo"] else {}),
        },
        "Reading files": {
            "zone": choice("Time zone", zones, help_text="For times that name none. Times already saved do not move."),
            "date_order": choice("03/04/2026 is", {"mdy": "March 4", "dmy": "3 April"}, blank=undecided),
            "decimal_mark": choice("Decimal mark", {".": "Point: 1.250", ",": "Comma: 1,250"}, blank=undecided),
            "code_page": choice("Text that is not Unicode", CODE_PAGES, blank="Take the likeliest code page"),
        },
        "Approval": {
            "contributors_may_approve": switch(
                "Anyone but the submitter may approve",
                help_text="For a laboratory too small to keep all who did the work from approving. Packages say so.",
            ),
            "batch_approval_required": switch("Calibrations and batches must be approved before their SDGs"),
        },
        "Accreditation": {
            "accreditations": Names(
                "Bodies and numbers",
                help_text="Parted by semicolons. List the scope below, and reports mark every result outside it.",
            )
        },
    }
    methods = {row["method"]: row["method"] for row in initial["accredited_scope"]}
    columns = {
        "method": choice(
            "Accredited method", methods | {row.key: row.title for row in released_methods()}, blank="", required=True
        ),
        "matrix": choice("Matrix", get_args(records.Matrix), blank="Any"),
        "analytes": Names("Only these analytes (empty: all)", size=30),
        "excepted": Names("Except these", size=30),
    }
    initial = initial | {"rows": initial["accredited_scope"]}
    return Editor(*posted, initial=initial, groups=groups, columns=columns, closing={"version": version_field()})
