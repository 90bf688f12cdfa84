"""Reading and changing a project's quality plan for a method."""

import msgspec
from django.db import transaction

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.core.access import require_role
from labreview.core.errors import refuse_any, require_reason
from labreview.core.roles import Role
from labreview.laboratory.differences import audit_sides, differences
from labreview.laboratory.models import MethodVersion
from labreview.methods.library import validate_plan
from labreview.methods.plan import Plan
from labreview.projects.locks import mark_stale
from labreview.projects.models import Project, ProjectPlan
from labreview.projects.services import hold_project

PLANNERS = (Role.QA, Role.ADMIN)


def plan_of(project: Project, method_key: str) -> ProjectPlan:
    """Unsaved and empty where the project follows the method."""
    return project.plans.filter(method_key=method_key).first() or ProjectPlan(project=project, method_key=method_key)


@transaction.atomic
def set_plan(
    *, user: User, project: Project, method: MethodVersion, version: int, plan: Plan, reason: str
) -> ProjectPlan:
    require_role(user, *PLANNERS)
    require_reason(reason)
    row = plan_of(hold_project(project, user), method.key)
    row.advance_from(version)
    # What a newer version of the method has broken may be mended one page at a time.
    inherited = validate_plan(row.plan, method.method)
    problems = [problem for problem in validate_plan(plan, method.method) if problem not in inherited]
    names = (*plan.analytes, *plan.analyte_limits, *(level.name + level.analyte for level in plan.action_levels))
    if not all(name.isprintable() for name in names):
        problems.append("A name holds a character that is not text.")
    refuse_any(problems, "The plan was not changed.")
    if plan == row.plan:
        row.version = version
        return row
    found = differences(row.plan, plan)
    row.definition = msgspec.json.decode(msgspec.json.encode(plan))
    row.save()
    record(user=user, action="plan.changed", subject=row, reason=reason, **audit_sides(found))
    judged = project.sdgs.filter(samples__injections__method_key=method.key, samples__injections__current=True)
    mark_stale(judged.values_list("pk", flat=True).distinct(), user)
    return row
