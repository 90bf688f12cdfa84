from labreview.audit import tampering, verification
from labreview.audit.models import AuditEntry, Seal, Signature
from labreview.audit.rules import Derived, Unwatched
from labreview.core.models import Notice, StoredFile

RULES = (
    Derived(AuditEntry, faults=verification.chain_faults),
    Derived(Seal, faults=tampering.seal_faults),
    Derived(Signature, faults=verification.signature_faults),
    Derived(StoredFile, faults=verification.file_faults),
    Derived(StoredFile, only=["sha256"], faults=verification.orphan_faults),
    Unwatched(StoredFile, only=["stored_at"], why="It is shown nowhere."),
    Unwatched(Notice, why="A notice only points at a page."),
)
