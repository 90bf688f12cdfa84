from labreview.audit.triggers import append_only
from labreview.runs.models import Injection, Run, RunFile

GUARDS = [append_only(Run, mutable=["current"]), append_only(Injection, mutable=["current"]), append_only(RunFile)]
