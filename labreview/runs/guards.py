from labreview.audit.triggers import append_only, locked
from labreview.runs.models import Injection, Run, RunFile

GUARDS = [
    append_only(Run, mutable=["current"]),
    append_only(Injection, mutable=["current", "sample", "unlogged"]),
    locked(Injection, when="{row}.unlogged = ''", mutable=["current"]),
    append_only(RunFile),
]
