from labreview.audit.rules import Recorded, Unwatched, WhileApproved
from labreview.projects.models import Project, ProjectPlan, Sample, Sdg

RULES = (
    Recorded(Project, adopted=True),
    Recorded(ProjectPlan, adopted=True, changed_by={"plan.changed": ["definition"]}),
    Recorded(
        Sdg,
        only=["project", "name", "created_at", "flagged", "cleared_hash"],
        adopted=True,
        changed_by={"sdg.amended": ["flagged"], "sdg.flag_cleared": ["cleared_hash"]},
        removed_by=["sdg.removed"],
    ),
    WhileApproved(Sdg, of_sdg="pk"),
    Unwatched(Sdg, only=["changes", "reviewed_changes"], why="They only say whether to look at its inputs again."),
    WhileApproved(Sample),
    *(Unwatched(model, only=["version"], why="It only counts edits.") for model in (Project, ProjectPlan, Sdg)),
)
