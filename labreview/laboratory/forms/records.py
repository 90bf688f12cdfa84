"""Forms for instruments and standards."""

from typing import Any, get_args

from django import forms

from labreview.documents.phrases import unit_name
from labreview.engine import records
from labreview.laboratory.forms.widgets import Editor, Number, Row, Text, change_fields, choice, day, switch


def instrument_form(*posted: Any, initial: Row | None) -> Editor:
    identity: dict[str, forms.Field] = {
        "name": Text("Name", 100, required=True, disabled=bool(initial), help_text="As the bench sheets write it."),
        "active": switch("In service", initial=True),
        "description": Text("Description", 2000, lines=2, help_text="Make, model and detectors, for the narrative."),
    }
    column = {
        "column": Text("Column"),
        "column_installed": day("Installed", help_text="Retention windows older than this are reported."),
    }
    groups = {"Instrument": identity, "Column": column}
    return Editor(*posted, initial=initial, groups=groups, closing=change_fields() if initial else {})


def standard_form(*posted: Any, initial: Row | None) -> Editor:
    label = {
        "name": Text("Name", 100, required=True, disabled=bool(initial), help_text="As the bench sheets write it."),
        "vendor": Text("Vendor"),
        "lot": Text("Lot", 100),
        "expires": day("Expires"),
        "preparation": Text("Preparation", 5000, lines=2, help_text="How it was made, for the data package."),
    }
    columns = {
        "analyte": Text("Analyte", required=True, widget=forms.TextInput({"list": "suggestions"})),
        "concentration": Number("Concentration", required=True, min_value=0),
        "unit": choice("Unit", {u: unit_name(u) for u in get_args(records.StandardUnit)}, blank="", required=True),
    }
    closing = change_fields() if initial else {}
    return Editor(*posted, initial=initial, groups={"Standard": label}, columns=columns, closing=closing)


def standard_of(cleaned: Row) -> records.Standard:
    label = {name: cleaned[name] for name in ("name", "vendor", "lot", "expires", "preparation")}
    return records.Standard(components=tuple(records.Component(**row) for row in cleaned["rows"]), **label)
