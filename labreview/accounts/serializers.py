from rest_framework import serializers

from labreview.accounts.models import Token, User
from labreview.core.roles import Role
from labreview.core.serializers import ReasonSerializer


def _password() -> serializers.CharField:
    return serializers.CharField(max_length=1000, trim_whitespace=False, write_only=True)


def _roles() -> serializers.ListField:
    return serializers.ListField(child=serializers.ChoiceField(Role.choices), allow_empty=False, max_length=len(Role))


class PersonSerializer(serializers.ModelSerializer):
    roles = _roles()

    class Meta:
        model = User
        fields = (
            "id",
            "username",
            "full_name",
            "email",
            "roles",
            "is_active",
            "status",
            "uses_totp",
            "last_login",
            "version",
        )


class NewPersonSerializer(serializers.Serializer):
    username = serializers.CharField(max_length=150)
    full_name = serializers.CharField(max_length=200)
    email = serializers.EmailField(max_length=254, allow_blank=True, default="")
    roles = _roles()


class PersonChangeSerializer(ReasonSerializer):
    version = serializers.IntegerField(help_text="The version that you read; a newer one is a conflict.")
    full_name = serializers.CharField(max_length=200)
    email = serializers.EmailField(max_length=254, allow_blank=True)
    roles = _roles()
    is_active = serializers.BooleanField()


class PasswordLinkSerializer(serializers.Serializer):
    link = serializers.CharField()


class OwnPasswordSerializer(serializers.Serializer):
    password = _password()


class PasswordResetSerializer(serializers.Serializer):
    revoke_tokens = serializers.BooleanField(default=False, help_text="Also revoke the account's API tokens.")


class PasswordChangeSerializer(OwnPasswordSerializer, PasswordResetSerializer):
    new_password = _password()


class SecondFactorOfferSerializer(serializers.Serializer):
    salt = serializers.CharField()
    uri = serializers.CharField(help_text="An otpauth:// address for an authenticator app.")


class SecondFactorSerializer(OwnPasswordSerializer):
    salt = serializers.CharField(max_length=200, help_text="As it was offered.")
    code = serializers.CharField(max_length=20)


class TokenSerializer(serializers.ModelSerializer):
    user = serializers.CharField(source="user.username")

    class Meta:
        model = Token
        fields = ("id", "user", "name", "prefix", "status", "created_at", "expires_at", "revoked_at", "last_used_at")


class NewTokenSerializer(OwnPasswordSerializer):
    name = serializers.CharField(max_length=100)
    days = serializers.IntegerField(
        min_value=1, max_value=3650, allow_null=True, default=90, help_text="Null: no expiry."
    )


class CreatedTokenSerializer(serializers.Serializer):
    token = TokenSerializer()
    secret = serializers.CharField(help_text="Shown only now.")
