from typing import Any

from django import forms

from labreview.core.forms import password_field, reason_field, version_field
from labreview.core.roles import Role

ACTIVE_CHOICE = forms.Select(choices=[("", "Any"), ("true", "Yes"), ("false", "No")])


def _code_field(**options: Any) -> forms.CharField:
    widget = forms.TextInput(attrs={"autocomplete": "one-time-code", "inputmode": "numeric"})
    return forms.CharField(label="One-time code", max_length=20, widget=widget, **options)


def _new_password_field(**options: Any) -> forms.CharField:
    widget = forms.PasswordInput(attrs={"autocomplete": "new-password"})
    return forms.CharField(strip=False, max_length=1000, widget=widget, **options)


class LoginForm(forms.Form):
    username = forms.CharField(
        max_length=150, widget=forms.TextInput(attrs={"autofocus": True, "autocomplete": "username"})
    )
    password = password_field()
    password.label = "Password"
    code = _code_field(required=False, help_text="Only if you have set up an authenticator app.")


class PasswordForm(forms.Form):
    password = password_field()


class NewPasswordForm(forms.Form):
    new_password = _new_password_field(help_text="At least 12 characters. A few unrelated words work well.")
    repeated = _new_password_field(label="Type it again")

    def clean_repeated(self) -> str:
        repeated: str = self.cleaned_data["repeated"]
        if repeated != self.cleaned_data.get("new_password"):
            raise forms.ValidationError("The two passwords differ.")
        return repeated


class ResetPasswordForm(NewPasswordForm):
    """For someone who has API tokens."""

    revoke_tokens = forms.BooleanField(
        label="Revoke my API tokens too",
        required=False,
        help_text="Do so if anyone else may have known the old password. Scripts that use them will stop.",
    )


class ChangePasswordForm(ResetPasswordForm, PasswordForm):
    pass


class ForgottenPasswordForm(forms.Form):
    email = forms.EmailField()


class SecondFactorForm(PasswordForm):
    code = _code_field()


class TokenForm(PasswordForm):
    name = forms.CharField(max_length=100, help_text="What will use it.")
    days = forms.IntegerField(
        label="Days until it expires",
        min_value=1,
        max_value=3650,
        initial=90,
        required=False,
        help_text="Empty: never.",
    )
    field_order = ["name", "days", "password"]


class _DetailsForm(forms.Form):
    full_name = forms.CharField(max_length=200, help_text="As it is printed beside a signature.")
    email = forms.EmailField(required=False, max_length=254)
    roles = forms.MultipleChoiceField(choices=Role.choices, widget=forms.CheckboxSelectMultiple)


class NewPersonForm(_DetailsForm):
    username = forms.CharField(max_length=150, help_text="It can never be changed, or given to someone else.")
    field_order = ["username"]


class PersonForm(_DetailsForm):
    is_active = forms.BooleanField(label="Active: may sign in and use tokens", required=False)
    reason = reason_field()
    version = version_field()


class SetupForm(NewPasswordForm, NewPersonForm):
    roles = forms.MultipleChoiceField(
        label="Your other roles",
        choices=[choice for choice in Role.choices if choice[0] != Role.ADMIN],
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )
