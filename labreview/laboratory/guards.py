from labreview.audit.triggers import locked
from labreview.laboratory.models import MethodVersion

GUARDS = [locked(MethodVersion, when="{row}.frozen", mutable=["retired", "unconfirmed"])]
