"""Describes the engine's records to OpenAPI, so that the API and the `review` command cannot drift apart."""

from functools import cache
from typing import Any

from msgspec import Struct, inspect
from rest_framework import serializers

_PLAIN: dict[type, type[serializers.Field[Any, Any, Any, Any]]] = {
    inspect.StrType: serializers.CharField,
    inspect.LiteralType: serializers.CharField,
    inspect.IntType: serializers.IntegerField,
    inspect.FloatType: serializers.FloatField,
    inspect.BoolType: serializers.BooleanField,
    inspect.DateTimeType: serializers.DateTimeField,
    inspect.DateType: serializers.DateField,
}


@cache
def serializer_of(record: type[Struct]) -> type[serializers.Serializer[Any]]:
    """For responses' schemas only: the data itself is written by msgspec."""
    info = inspect.type_info(record)
    assert isinstance(info, inspect.StructType)
    fields = {field.encode_name: _field(field.type, required=field.required) for field in info.fields}
    return type(f"{record.__name__}RecordSerializer", (serializers.Serializer,), fields)


def _field(kind: inspect.Type, **options: Any) -> serializers.Field[Any, Any, Any, Any]:
    if isinstance(kind, inspect.UnionType):
        kinds = [each for each in kind.types if not isinstance(each, inspect.NoneType)]
        return _field(kinds[0] if len(kinds) == 1 else inspect.AnyType(), allow_null=kind.includes_none, **options)
    if isinstance(kind, inspect.StructType):
        return serializer_of(kind.cls)(**options)
    if isinstance(kind, inspect.ListType | inspect.VarTupleType):
        return serializers.ListField(child=_field(kind.item_type), **options)
    if isinstance(kind, inspect.DictType):
        return serializers.DictField(child=_field(kind.value_type), **options)
    return _PLAIN.get(type(kind), serializers.JSONField)(**options)
