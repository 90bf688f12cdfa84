from labreview.audit.triggers import locked
from labreview.projects.models import Sample

_APPROVED = "EXISTS (SELECT 1 FROM projects_sdg WHERE id = {row}.sdg_id AND status = 'approved')"

GUARDS = [locked(Sample, when=_APPROVED, inserts=True)]
