from django.core import signing
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import BaseRouter

from labreview.accounts import people, selectors, serializers, services, totp
from labreview.accounts.models import Token, User
from labreview.accounts.serializers import PersonSerializer
from labreview.accounts.views.administration import PeopleFilter
from labreview.core.api import caller, validated
from labreview.core.errors import RefusedError
from labreview.core.roles import EVERYONE, Role
from labreview.core.serializers import ReasonSerializer


class PersonViewSet(viewsets.ReadOnlyModelViewSet):
    """Accounts. One is deactivated by updating it, and never deleted."""

    queryset = User.objects.all()
    serializer_class = PersonSerializer
    filterset_class = PeopleFilter
    allowed = dict.fromkeys(
        ("list", "retrieve", "create", "update", "unlock", "password_link", "remove_second_factor"), (Role.ADMIN,)
    )

    @extend_schema(request=serializers.NewPersonSerializer, responses={201: PersonSerializer})
    def create(self, request: Request) -> Response:
        person = people.add_person(user=caller(request), **validated(serializers.NewPersonSerializer, request))
        return Response(PersonSerializer(person).data, status=201)

    @extend_schema(request=serializers.PersonChangeSerializer)
    def update(self, request: Request, pk: str) -> Response:
        person, change = self.get_object(), validated(serializers.PersonChangeSerializer, request)
        return Response(PersonSerializer(people.change_person(user=caller(request), person=person, **change)).data)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def unlock(self, request: Request, pk: str) -> Response:
        person = self.get_object()
        people.unlock(user=caller(request), person=person)
        return Response(PersonSerializer(person).data)

    @extend_schema(request=serializers.PasswordResetSerializer, responses=serializers.PasswordLinkSerializer)
    @action(detail=True, methods=["post"], url_path="password-link")
    def password_link(self, request: Request, pk: str) -> Response:
        person, given = self.get_object(), validated(serializers.PasswordResetSerializer, request)
        path = people.issue_password_link(user=caller(request), person=person, revoke=given["revoke_tokens"])
        return Response({"link": request.build_absolute_uri(path)})

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"], url_path="remove-second-factor")
    def remove_second_factor(self, request: Request, pk: str) -> Response:
        person, given = self.get_object(), validated(ReasonSerializer, request)
        people.remove_second_factor(user=caller(request), person=person, **given)
        return Response(PersonSerializer(person).data)


class AccountViewSet(viewsets.ViewSet):
    """The caller's own account."""

    allowed = dict.fromkeys(("me", "password", "offer_codes", "start_codes", "stop_codes"), EVERYONE)

    @extend_schema(responses=PersonSerializer)
    @action(detail=False)
    def me(self, request: Request) -> Response:
        return Response(PersonSerializer(caller(request)).data)

    @extend_schema(request=serializers.PasswordChangeSerializer, responses={204: None})
    @action(detail=False, methods=["post"])
    def password(self, request: Request) -> Response:
        services.change_password(user=caller(request), **validated(serializers.PasswordChangeSerializer, request))
        return Response(status=204)

    @extend_schema(request=None, responses=serializers.SecondFactorOfferSerializer)
    @action(detail=False, methods=["post"], url_path="second-factor/offer")
    def offer_codes(self, request: Request) -> Response:
        salt = totp.new_salt()
        return Response({"salt": _signer(request).sign(salt), "uri": totp.setup_uri(salt, caller(request).username)})

    @extend_schema(request=serializers.SecondFactorSerializer, responses={204: None})
    @action(detail=False, methods=["post"], url_path="second-factor/start")
    def start_codes(self, request: Request) -> Response:
        given = validated(serializers.SecondFactorSerializer, request)
        try:
            given["salt"] = _signer(request).unsign(given["salt"])
        except signing.BadSignature as error:
            raise RefusedError("That salt was not offered to you.") from error
        services.start_second_factor(user=caller(request), **given)
        return Response(status=204)

    @extend_schema(request=serializers.OwnPasswordSerializer, responses={204: None})
    @action(detail=False, methods=["post"], url_path="second-factor/stop")
    def stop_codes(self, request: Request) -> Response:
        services.stop_second_factor(user=caller(request), **validated(serializers.OwnPasswordSerializer, request))
        return Response(status=204)


class TokenViewSet(mixins.ListModelMixin, viewsets.GenericViewSet):
    """The caller's API tokens; an administrator sees and revokes everyone's."""

    queryset = Token.objects.none()
    serializer_class = serializers.TokenSerializer
    allowed = dict.fromkeys(("list", "create", "revoke"), EVERYONE)

    def get_queryset(self) -> QuerySet[Token]:
        return selectors.tokens_for(caller(self.request))

    @extend_schema(request=serializers.NewTokenSerializer, responses={201: serializers.CreatedTokenSerializer})
    def create(self, request: Request) -> Response:
        token, secret = services.create_token(
            user=caller(request), **validated(serializers.NewTokenSerializer, request)
        )
        return Response(serializers.CreatedTokenSerializer({"token": token, "secret": secret}).data, status=201)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def revoke(self, request: Request, pk: str) -> Response:
        token = self.get_object()
        services.revoke_token(user=caller(request), token=token)
        return Response(serializers.TokenSerializer(token).data)


def _signer(request: Request) -> signing.Signer:
    return signing.Signer(salt=f"{__name__}.{caller(request).pk}")


def register(router: BaseRouter) -> None:
    router.register("people", PersonViewSet, basename="person")
    router.register("account", AccountViewSet, basename="account")
    router.register("tokens", TokenViewSet, basename="token")
