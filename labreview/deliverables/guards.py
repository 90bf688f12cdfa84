from labreview.audit.triggers import append_only, locked
from labreview.deliverables import models

_COMPLETE = (
    "(SELECT count(*) FROM deliverables_releasedfile f WHERE f.release_id = {row}.release_id) >= "
    "(SELECT r.file_count FROM deliverables_release r WHERE r.id = {row}.release_id)"
)

GUARDS = (
    append_only(models.SigningKey),
    append_only(models.Release),
    locked(models.ReleasedFile, when=_COMPLETE, inserts=True),
    append_only(models.Download),
    append_only(models.Inclusion),
)
