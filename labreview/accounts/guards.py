from labreview.accounts.models import User
from labreview.audit.triggers import append_only

_FIXED = {"id", "username", "created_at"}

GUARDS = [append_only(User, mutable=[field.name for field in User._meta.concrete_fields if field.name not in _FIXED])]
