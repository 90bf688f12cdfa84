"""Request bodies that several apps take: a reason, and a change to a versioned record."""

from typing import Any, TypeVar

import msgspec
from rest_framework import serializers
from rest_framework.request import Request

from labreview.core.errors import RefusedError

_Struct = TypeVar("_Struct")


class ReasonSerializer(serializers.Serializer):
    reason = serializers.CharField(max_length=2000)


class ChangeSerializer(ReasonSerializer):
    version = serializers.IntegerField(
        min_value=0, max_value=2**31 - 1, help_text="As last read; 409 if it has moved on."
    )


def changed(serializer: type[serializers.Serializer], request: Request) -> dict[str, Any]:
    """The body of a PATCH, without the fields that it leaves out."""
    given = serializer(data=request.data)
    for name, field in given.fields.items():
        field.required = field.required and name in ChangeSerializer().fields
    given.is_valid(raise_exception=True)
    return {name: value for name, value in given.validated_data.items() if name in request.data}


def as_struct(given: object, kind: type[_Struct]) -> _Struct:
    try:
        return msgspec.convert(given, kind)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise RefusedError(f"{error}.") from error
