"""Forms for projects, SDGs and samples."""

from typing import Any, get_args

from django import forms
from django.db.models import Q

from labreview.accounts.models import User
from labreview.core.forms import RecordsField, reason_field, version_field
from labreview.engine import records
from labreview.laboratory.differences import figure
from labreview.laboratory.forms.widgets import (
    Editor,
    Number,
    Row,
    Text,
    change_fields,
    choice,
    day,
    moment,
    several,
    switch,
)
from labreview.laboratory.selectors import released_methods
from labreview.laboratory.sheets import SheetForm
from labreview.projects.models import Project, Sample

SAMPLE_TYPES = {"field": "Field sample", "field_duplicate": "Field duplicate", "field_blank": "Field or trip blank"}
_OBSERVATIONS = {
    "on_ice": "Received on ice",
    "foaming": "Foaming",
    "chlorinated": "Chlorinated",
    "ascorbic_acid": "Ascorbic acid added",
}


class _People(RecordsField):
    def label_from_instance(self, person: Any) -> str:
        return f"{person.display_name} ({', '.join(person.role_labels)})"


def project_form(*posted: Any, initial: Row) -> Editor:
    people = User.objects.filter(Q(is_active=True) | Q(pk__in=initial["members"]))
    turnaround = forms.IntegerField(
        label="Turnaround, days",
        min_value=1,
        max_value=3650,
        initial=30,
        help_text="From an SDG's last receipt to its due date.",
    )
    groups: dict[str, dict[str, forms.Field]] = {
        "Project": {
            "code": Text("Code", 40, required=True, help_text="Short, such as MILL. Proposed SDG names begin with it."),
            "name": Text("Name", required=True),
            "site": Text("Site"),
            "sampling_plan": Text("Sampling plan"),
            "turnaround_days": turnaround,
            "report": forms.ChoiceField(
                label="Report", choices=Project.Report.choices, initial=Project.Report.BATCH_QC
            ),
        },
        "Client": {"client": Text("Client"), "client_address": Text("Address", 1000, lines=2)},
        "People": {
            "members": _People(
                people, label="Only these see its SDGs", required=False, widget=forms.CheckboxSelectMultiple
            )
        },
    }
    return Editor(*posted, initial=initial, groups=groups, closing=change_fields() if "version" in initial else {})


class SdgForm(forms.Form):
    name = Text("Name", 40, required=True)
    due = day("Agreed due date", help_text="Leave it empty for the project's turnaround after the last receipt.")


class SdgChangeForm(SdgForm):
    version = version_field()
    reason = reason_field("Reason for the change")


class CoolerForm(SheetForm):
    received = moment("Cooler received", help_text="For rows that give no time of receipt.")
    temperature = Number("Cooler temperature, °C", help_text="For rows that give none.")
    top_up = switch("Top up the project's open SDGs where they have room", initial=True)


class _Ph(Text):
    def clean(self, value: Any) -> tuple[str, float | None]:
        text = super().clean(value)
        bound = text[0] if text[:1] in ("<", ">") else ""
        return bound, forms.FloatField(required=bool(bound)).clean(text.removeprefix(bound).strip())


def _observed(label: str) -> forms.NullBooleanField:
    widget = forms.NullBooleanSelect()
    widget.choices = [("unknown", "Not recorded"), ("true", "Yes"), ("false", "No")]
    return forms.NullBooleanField(label=label, required=False, widget=widget)


def sample_form(*posted: Any, initial: Row) -> Editor:
    methods = {
        row.key: row.title for row in released_methods() if not row.retired or row.key in initial.get("methods", ())
    }
    groups: dict[str, dict[str, forms.Field]] = {
        "Sample": {
            "lab_id": Text("Lab ID", 100, required=True),
            "field_id": Text("Field ID"),
            "type": choice("Type", SAMPLE_TYPES),
            "parent": Text("Parent's lab ID, for a duplicate", 100, widget=forms.TextInput({"list": "suggestions"})),
            "matrix": choice("Matrix", get_args(records.Matrix)),
            "matrix_detail": Text("Finer name, such as groundwater", 100),
            "collected": moment("Collected"),
            "location": Text("Location"),
        },
        "Receipt": {
            "received": moment("Received"),
            "receipt_temp_c": Number("Temperature, °C"),
            "preservative": choice("Preservative", get_args(records.Preservative), blank="Not recorded"),
            "ph": _Ph("pH, such as 1.5 or <2", 20),
            **{name: _observed(label) for name, label in _OBSERVATIONS.items()},
            "condition": Text("Condition", 2000, lines=2),
        },
        "Soil": {
            "moisture_pct": Number("Moisture, %"),
            "preserved": moment("Put into methanol, if later"),
            "methanol_covers_soil": _observed("Methanol covers the soil"),
        },
        "Depth": {"start_depth": Number("From"), "end_depth": Number("To"), "depth_unit": Text("Unit", 15)},
        "Analyses": {
            "methods": several("Methods asked for (none ticked: all that the SDG is run by)", methods),
            "subcontracted_to": Text("Subcontracted to", help_text="The other laboratory. Reports mark its results."),
        },
    }
    return Editor(*posted, initial=initial, groups=groups, closing=change_fields() if "version" in initial else {})


def sample_initial(sample: Sample) -> Row:
    return vars(sample) | {"ph": "" if sample.ph is None else sample.ph_bound + figure(sample.ph)}


def sample_of(cleaned: Row, was: Sample | None = None) -> records.Sample:
    values = {name: cleaned[name] for name in records.Sample.__struct_fields__ if name in cleaned}
    values["ph_bound"], values["ph"] = cleaned["ph"]
    for name in ("collected", "received", "preserved"):
        # The form shows no seconds, which must not count as a change.
        if (known := getattr(was, name, None)) and known.replace(second=0, microsecond=0) == values[name]:
            values[name] = known
    values.update(preservative=cleaned["preservative"] or None, methods=tuple(cleaned["methods"]))
    return records.Sample(**values)
