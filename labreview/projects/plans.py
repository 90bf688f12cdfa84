"""Reading and changing a project's quality plan for a method."""

import msgspec
from django.db import transaction
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.core.access import require_role
from labreview.core.errors import refuse_any, require_reason
from labreview.core.roles import Role
from labreview.laboratory.differences import audit_sides, differences
from labreview.laboratory.models import MethodVersion
from labreview.methods.definition import Method
from labreview.methods.plan import Plan
from labreview.projects.locks import mark_stale
from labreview.projects.models import Project, ProjectPlan
from labreview.projects.plan_versions import part_for, problems_of, with_limit_units, with_other_versions
from labreview.projects.services import hold_project

PLANNERS = (Role.QA, Role.ADMIN)


def plan_of(project: Project, method_key: str) -> ProjectPlan:
    """Unsaved and empty where the project follows the method."""
    return project.plans.filter(method_key=method_key).first() or ProjectPlan(project=project, method_key=method_key)


def plan_problems(plan: Plan, method: MethodVersion) -> list[str]:
    others = MethodVersion.objects.filter(key=method.key, draft=False).exclude(pk=method.pk)
    return list(problems_of(plan, method.method, [row.method for row in others]))


def _keeping(plan: Plan, was: Plan, method: Method) -> Plan:
    """One unit serves all of a plan's concentrations, so those that are kept must not change it unseen."""
    kept = with_limit_units(part_for(was, method, used=False), method).limit_units
    stated = with_limit_units(plan, method).limit_units
    differing = (
        f"They are in {kept[matrix]} for {matrix}."
        for matrix in stated
        if kept.get(matrix, stated[matrix]) != stated[matrix]
    )
    refuse_any(
        differing, "The plan keeps limits for another version of the method. Give `limit_units` as they have them."
    )
    return replace(with_other_versions(plan, was, method), limit_units=kept | stated)


@transaction.atomic
def set_plan(
    *, user: User, project: Project, method: MethodVersion, version: int, plan: Plan, reason: str, whole: bool = False
) -> ProjectPlan:
    """The parts that only other versions of the method use are kept, unless `plan` is `whole` and leaves them out."""
    require_role(user, *PLANNERS)
    require_reason(reason)
    row = plan_of(hold_project(project, user), method.key)
    row.advance_from(version)
    if not whole:
        plan = _keeping(plan, row.plan, method.method)
    plan = with_limit_units(plan, method.method)
    # What a newer version of the method has broken may be mended one page at a time.
    inherited = plan_problems(row.plan, method)
    problems = [problem for problem in plan_problems(plan, method) if problem not in inherited]
    names = (*plan.analytes, *plan.analyte_limits, *(level.name + level.analyte for level in plan.action_levels))
    names += (*(limit.analyte for limit in plan.reporting_limits), *plan.limit_units)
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
