"""Forms for instruments and standards."""

from typing import Any, get_args

from django import forms

from labreview.documents.phrases import unit_name
from labreview.engine import records
from labreview.laboratory.forms.widgets import Editor, Number, Row, Text, change_fields, choice, day, switch
from labreview.laboratory.models import Standard
from labreview.laboratory.standards import EVERY_TARGET, by_volumes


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
    exists = bool(initial and "version" in initial)
    others = Standard.objects.exclude(name=(initial or {}).get("name", "")).values_list("name", flat=True)
    label = {
        "name": Text("Name", 100, required=True, disabled=exists, help_text="As the bench sheets write it."),
        "vendor": Text("Vendor"),
        "lot": Text("Lot", 100),
        "expires": day("Expires"),
        "preparation": Text("Preparation", 5000, lines=2, help_text="How it was made, for the data package."),
    }
    recipe = {
        "made_from": choice("Made from", others, blank="None", help_text="Its vendor, lot and expiry carry over."),
        "factor": Number("Factor", min_value=0, help_text="How many times that standard it is. Or give the volumes."),
        "taken_ul": Number("Volume taken, µL", min_value=0),
        "made_up_ml": Number("Made up to, mL", min_value=0),
    }
    analyte = forms.TextInput({"list": "suggestions", "placeholder": EVERY_TARGET})
    columns = {
        "analyte": Text("Analyte", widget=analyte),
        "concentration": Number("Concentration", required=True, min_value=0),
        "unit": choice("Unit", {u: unit_name(u) for u in get_args(records.StandardUnit)}, blank="", required=True),
    }
    groups = {"Standard": label, "Recipe": recipe}
    return Editor(*posted, initial=initial, groups=groups, columns=columns, closing=change_fields() if exists else {})


def standard_of(cleaned: Row, old_factor: float | None = None) -> records.Standard:
    """In a correction, volumes replace the factor that the form was shown with."""
    label = {name: cleaned[name] for name in ("name", "vendor", "lot", "expires", "preparation", "made_from", "factor")}
    if label["factor"] == old_factor and (cleaned["taken_ul"] or not label["made_from"]):
        label["factor"] = None
    standard = records.Standard(components=tuple(records.Component(**row) for row in cleaned["rows"]), **label)
    return by_volumes(standard, cleaned["taken_ul"], cleaned["made_up_ml"])
