from labreview.audit.models import AuditEntry, Seal, Signature
from labreview.audit.triggers import append_only, locked
from labreview.core.models import StoredFile

GUARDS = [
    append_only(AuditEntry, mutable=["sequence", "hash"]),
    locked(AuditEntry, when="{row}.sequence IS NOT NULL"),
    append_only(Seal),
    append_only(Signature),
    append_only(StoredFile),
]
