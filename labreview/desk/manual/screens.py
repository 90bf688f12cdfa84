"""Which page of the manual explains each screen."""

from fnmatch import fnmatchcase

# The first pattern that fits a route's name gives its page.
PAGES = (
    ("desk:manual*", ""),
    ("accounts:setup", "tutorial"),
    ("accounts:token_*", "api#tokens"),
    ("accounts:pe*", "administrator#people-and-projects"),
    ("accounts:*", "records#accounts-and-signatures"),
    ("audit:*", "records#the-audit-trail"),
    ("jobs:*", "deployment#workers"),
    ("operations:*", "selftest"),
    ("laboratory:details", "administrator#laboratory-details"),
    ("laboratory:method*", "administrator#methods"),
    ("laboratory:*", "administrator#instruments-and-standards"),
    ("projects:plan*", "administrator#a-projects-quality-plan"),
    ("projects:project*", "administrator#people-and-projects"),
    ("projects:*", "analyst#log-samples"),
    ("runs:run", "batches#the-runs-page"),
    ("runs:draft_mapping", "formats#any-other-table"),
    ("runs:*", "uploading"),
    ("batches:calibration_*", "batches#signing"),
    ("batches:batch_*", "batches#signing"),
    ("batches:c*", "batches#a-calibration"),
    ("batches:*", "batches#the-runs-page"),
    ("*:compounds", "integration#compounds-that-are-not-targets"),
    ("chromatograms:library", "integration#compounds-that-are-not-targets"),
    ("chromatograms:integrate_run", "integration#integrate-a-run-again"),
    ("chromatograms:injection", "integration#the-injections-page"),
    ("chromatograms:*", "integration#change-a-peak-by-hand"),
    ("reviews:glance*", "integration#peaks-at-a-glance"),
    ("reviews:edits", "hand-edits"),
    ("reviews:revert", "hand-edits#reverting"),
    ("reviews:queue", "qa-officer#review"),
    ("reviews:approve", "qa-officer#return-or-approve"),
    ("reviews:return", "qa-officer#return-or-approve"),
    ("reviews:*amend*", "qa-officer#amend"),
    ("reviews:clear_flag", "qa-officer#amend"),
    ("reviews:versions", "qa-officer#method-versions-and-editions"),
    ("reviews:*deci*", "analyst#decide"),
    ("reviews:workbench", "analyst#decide"),
    ("reviews:narrative", "reports#the-narrative"),
    ("reviews:attachments", "reports#attachments"),
    ("reviews:submit", "analyst#submit"),
    ("reviews:withdraw", "analyst#submit"),
    ("reviews:*", "analyst#read-the-review"),
    ("studies:chart*", "control-charts"),
    ("studies:freeze", "control-charts#baselines"),
    ("studies:*_limits", "control-charts#recovery-limits"),
    ("studies:recovery_*", "control-charts#recovery-limits"),
    ("studies:*", "studies"),
    ("deliverables:*key", "signed-package#the-laboratorys-key"),
    ("deliverables:mapping", "electronic-deliverables#a-projects-mapping"),
    ("deliverables:webhook*", "deliverables#telling-a-lims-of-each-release"),
    ("deliverables:trends", "deliverables#a-whole-project"),
    ("deliverables:export", "deliverables#a-whole-project"),
    ("deliverables:*", "deliverables"),
    ("api:*", "api"),
)
# The desk differs by role, so it leads to the reader's own guide.
GUIDES = {"analyst": "analyst", "qa": "qa-officer", "manager": "project-manager", "admin": "administrator"}


def page_for(route: str, roles: list[str]) -> str:
    """A page's name with any anchor, or nothing for the manual's front page."""
    guide = next((page for role, page in GUIDES.items() if role in roles), "")
    page = next((page for pattern, page in PAGES if fnmatchcase(route, pattern)), guide)
    # A project manager sees few of the bench's tabs, and cannot do what the analyst's guide describes.
    return guide if page.startswith("analyst") and guide == "project-manager" else page
