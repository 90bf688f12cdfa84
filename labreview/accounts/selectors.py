from django.db.models import QuerySet

from labreview.accounts.models import Token, User
from labreview.core.roles import Role


def tokens_for(user: User) -> QuerySet[Token]:
    tokens = Token.objects.select_related("user")
    return tokens if user.has_role(Role.ADMIN) else tokens.filter(user=user)
