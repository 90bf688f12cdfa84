"""One way to show a form, call a service with it, and keep what was typed when the service refuses."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from labreview.core.errors import ForbiddenError, RefusedError


class RecordsField(forms.ModelMultipleChoiceField):
    """A choice of several records. SQLite overflows on an id that is too large, where it should find none."""

    def clean(self, value: Any) -> Any:
        try:
            return super().clean(value)
        except OverflowError as error:
            raise forms.ValidationError("Choose from the list.") from error


class Attempt:
    """Keeps a service's refusal, for the page to show beside what was typed. A want of permission is not kept."""

    refusal: RefusedError | None = None

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> bool:
        if isinstance(error, RefusedError) and not isinstance(error, ForbiddenError):
            self.refusal = error
            return True
        return False


def form_page(
    request: HttpRequest,
    form_class: Callable[..., forms.BaseForm],
    save: Callable[[dict[str, Any]], str],
    *,
    title: str,
    button: str = "Save",
    initial: dict[str, Any] | None = None,
    template: str = "core/form.html",
    **context: Any,
) -> HttpResponse:
    """`save` gets the cleaned data and returns the address to go to."""
    posted = request.method == "POST"
    form = form_class(request.POST, request.FILES, initial=initial) if posted else form_class(initial=initial)
    attempt = Attempt()
    if posted and form.is_valid():
        with attempt:
            return redirect(save(form.cleaned_data))
    refusal = attempt.refusal
    context |= {"form": form, "title": title, "button": button, "refusal": refusal}
    return render(request, template, context, status=refusal.status if refusal else 400 if posted else 200)


def reason_field(label: str = "Reason") -> forms.CharField:
    return forms.CharField(label=label, max_length=2000, widget=forms.Textarea(attrs={"rows": 2}))


def version_field() -> forms.IntegerField:
    return forms.IntegerField(widget=forms.HiddenInput)


def password_field() -> forms.CharField:
    widget = forms.PasswordInput(attrs={"autocomplete": "current-password"})
    return forms.CharField(label="Your password", strip=False, max_length=1000, widget=widget)


class ReasonForm(forms.Form):
    reason = reason_field()
