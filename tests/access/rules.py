"""Who may use each route. Written from what each role is for, and never derived from the views' own declarations.

A new route needs a line here: who may read it, who may write to it, the record that it is tried on, and, if the page's
own form or the usual fields do not make a request that succeeds, what else to send. Pages and API actions that do the
same thing share a line.
"""

from dataclasses import dataclass

NOBODY = frozenset()
ANALYST, QA, MANAGER = (frozenset({name}) for name in ("analyst", "qa", "manager"))
ADMINS = frozenset({"admin", "other_admin"})  # the first is on the project
BENCH = ANALYST | QA  # of the project
READERS = BENCH | MANAGER
OUTSIDER = frozenset({"outsider"})  # analyst, QA officer and project manager, on no project
ANY_BENCH, ANY_QA, ANY_ANALYST, ANY_READER = (each | OUTSIDER for each in (BENCH, QA, ANALYST, READERS))
STAFF = ANY_BENCH | ADMINS
SIGNED_IN = STAFF | MANAGER
ANYONE = SIGNED_IN | {"deactivated", "anonymous"}
OWNER = ANALYST  # of the token, notice or upload


@dataclass(frozen=True)
class Rule:
    read: frozenset = NOBODY
    write: frozenset = NOBODY
    on: str = ""  # a key of `requests.targets`
    send: str = ""  # a key of `requests.bodies`
    ask: str = ""  # likewise, for the query string
    verbs: tuple = ("POST",)
    stores: bool = True  # False: a permitted write need not change a record
    logs: tuple = ()  # the tables in which reading it leaves a trace


RULES = {}


def rule(names, *people, **details):
    for name in names.split():
        assert name not in RULES, name
        RULES[name] = Rule(*people, **details)


def form(page, action, people, **details):
    """A page with a form, and the API action that does the same."""
    rule(page, people, people, **details)
    rule(action, NOBODY, people, **details)


TRAIL = ("audit_auditentry",)
DOWNLOADS = (*TRAIL, "deliverables_download")
PATCH, PUT, DELETE = ("PATCH",), ("PUT",), ("DELETE",)

# Signing in, and one's own account
rule("api:schema api:docs", ANYONE - {"deactivated"})  # a token that is offered must be a good one
rule("accounts:login accounts:forgotten_password", ANYONE, ANYONE, stores=False)
rule("accounts:logout", NOBODY, ANYONE, stores=False)
rule("accounts:set_password", ANYONE, ANYONE, on="password_link", send="new_password")
rule("accounts:setup", on="setup_link")  # closed once there is an account
rule("accounts:account api:account-me", SIGNED_IN)
form("accounts:change_password", "api:account-password", SIGNED_IN, send="new_password")
form("accounts:second_factor", "api:account-start-codes api:account-stop-codes", SIGNED_IN, stores=False)
rule("api:account-offer-codes", NOBODY, SIGNED_IN, stores=False)
rule("accounts:token_add api:token-list", SIGNED_IN, SIGNED_IN, send="name")
rule("accounts:token_revoke api:token-revoke", NOBODY, OWNER | ADMINS, on="token")

# The desk
rule("desk:home desk:notices api:home-list api:notice-list", SIGNED_IN)
rule("api:home-guide", STAFF)
rule("desk:search api:search-list", SIGNED_IN, ask="search")
rule("desk:notice", OWNER, on="notice", logs=("core_notice",))
rule("api:notice-detail", OWNER, on="notice")
rule("desk:notices_read api:notice-read", NOBODY, OWNER, on="notice")
rule("api:notice-read-all", NOBODY, SIGNED_IN, stores=False)

# People
rule("accounts:people", ADMINS)
rule("accounts:person_add api:person-list", ADMINS, ADMINS, send="person")
rule("accounts:person", ADMINS, on="person")
rule("accounts:person_edit", ADMINS, ADMINS, on="person", send="person")
rule("api:person-detail", ADMINS, ADMINS, on="person", send="person", verbs=PUT)
rule("accounts:person_unlock api:person-unlock", NOBODY, ADMINS, on="person")
rule("accounts:person_password_link api:person-password-link", NOBODY, ADMINS, on="person")
form("accounts:person_second_factor", "api:person-remove-second-factor", ADMINS, on="person")

# The audit trail, jobs and the system
rule("audit:entries audit:export api:audit-list api:audit-export api:audit-chain-head jobs:jobs api:job-list", STAFF)
rule("audit:entry api:audit-detail", BENCH, on="entry")
rule("jobs:job api:job-detail", BENCH | ADMINS, on="job")
rule("jobs:retry api:job-retry", NOBODY, BENCH | ADMINS, on="job")
rule("operations:system", ANY_QA | ADMINS)
rule("operations:verify api:system-verify", NOBODY, ANY_QA | ADMINS)

# The laboratory's set-up
rule("laboratory:details", ADMINS, ADMINS, send="name")
rule("api:laboratory-details", SIGNED_IN, ADMINS, on="laboratory", send="name", verbs=PATCH)
rule("laboratory:logo", STAFF)
rule("api:laboratory-logo", NOBODY, ADMINS, send="picture", verbs=PUT + DELETE)
rule("laboratory:instruments laboratory:standards", STAFF)
rule("laboratory:methods api:method-list", SIGNED_IN)  # a plan is read against its method
rule("laboratory:instrument_add api:instrument-list", STAFF, STAFF, send="name")
rule("laboratory:instrument", STAFF, STAFF, on="instrument", send="column")
rule("api:instrument-detail", STAFF, STAFF, on="instrument", send="column", verbs=PATCH)
rule("laboratory:standard_add api:standard-list", STAFF, STAFF, send="standard")
form("laboratory:standard_sheet", "api:standard-sheet", STAFF, send="standards_sheet")
rule("laboratory:standard", STAFF, on="standard")
rule("laboratory:standard_correct", STAFF, STAFF, on="standard", send="lot")
rule("api:standard-detail", STAFF, STAFF, on="standard", send="lot", verbs=PATCH)
rule("laboratory:method laboratory:method_export api:method-export", SIGNED_IN, on="method")
rule("api:method-detail", SIGNED_IN, ADMINS, on="draft_method", send="definition", verbs=PUT + DELETE)
rule("laboratory:method_edit", ADMINS, ADMINS, on="method_section", send="title")
form("laboratory:method_import", "api:method-import-file", ADMINS, send="method_file")
form("laboratory:method_copy", "api:method-copy", ADMINS, on="method")
form("laboratory:method_release", "api:method-release", ADMINS, on="draft_method")
form("laboratory:method_retire", "api:method-retire", ADMINS, on="method")
form("laboratory:method_restore", "api:method-restore", ADMINS, on="retired_method")
rule("laboratory:method_discard", ADMINS, ADMINS, on="draft_method")
rule("deliverables:key", SIGNED_IN)
rule("deliverables:public_key", SIGNED_IN, on="key")
rule("deliverables:new_key", ADMINS, ADMINS)
rule("api:signing-key-list", SIGNED_IN, ADMINS)

# Projects. An administrator keeps every project's details, and sees nothing of its SDGs.
rule("projects:projects", SIGNED_IN)
rule("projects:project_add", STAFF, STAFF, send="project")
rule("api:project-list", SIGNED_IN, STAFF, send="project")
rule("projects:project api:project-plans", READERS | ADMINS, on="project")
rule("projects:project_edit", QA | ADMINS, QA | ADMINS, on="project", send="name")
rule("api:project-detail", READERS | ADMINS, QA | ADMINS, on="project", send="name", verbs=PATCH)
rule("projects:plan", READERS | ADMINS, on="plan")
rule("projects:plan_edit", QA | ADMINS, QA | ADMINS, on="plan_section", send="plan")
rule("api:project-plan", READERS | ADMINS, QA | ADMINS, on="plan", send="plan", verbs=PUT)
rule("deliverables:mapping", READERS | ADMINS, BENCH | ADMINS, on="project", send="edd")
rule("api:project-deliverables-edd-mapping", READERS | ADMINS, BENCH | ADMINS, on="project", send="edd", verbs=PUT)
rule("deliverables:trends api:project-deliverables-trends", READERS, on="project")
rule("deliverables:export", READERS, on="project", ask="export", logs=DOWNLOADS)
rule("api:project-deliverables-export", READERS, on="export", logs=DOWNLOADS)

# Logging samples
rule("projects:cooler_project", ANY_BENCH, ANY_BENCH, stores=False)
form("projects:cooler", "api:project-proposals", BENCH, on="project", send="samples_sheet", stores=False)
rule("projects:cooler_confirm", NOBODY, BENCH, on="project", stores=False)
rule("api:project-log-cooler", NOBODY, BENCH, on="project", send="cooler")
rule("projects:sdgs api:sample-list", ANY_READER)
rule("projects:sdg_add", BENCH, BENCH, on="project", send="name")
rule("api:sdg-list", ANY_READER, BENCH, send="sdg")
rule("projects:sdg_edit", BENCH, BENCH, on="open", send="name")
rule("projects:sdg_remove", BENCH, BENCH, on="empty")
rule("api:sdg-detail", READERS, BENCH, on="empty", send="name", verbs=PATCH + DELETE)
rule("projects:sample_add", BENCH, BENCH, on="open", send="sample")
form("projects:sample_sheet", "api:sdg-samples", BENCH, on="open", send="samples_sheet")
rule("projects:sample_edit", BENCH, BENCH, on="sample", send="ph")
rule("api:sample-detail", READERS, BENCH, on="sample", send="ph", verbs=PATCH)
form("projects:sample_move", "api:sample-move", BENCH, on="sample", send="move")
form("projects:sample_remove", "api:sample-remove", BENCH, on="sample")

# Runs and uploads
rule("runs:runs runs:remembered api:analyte-name-list", ANY_BENCH)
rule("runs:template", SIGNED_IN, on="template")
rule("api:table-template-detail", SIGNED_IN, on="table")
rule("runs:upload api:upload-list api:run-list", ANY_BENCH, ANY_BENCH, send="run")
rule("runs:run runs:progress api:run-detail", BENCH, on="run")
rule("runs:original api:run-original", BENCH, on="original")
rule("runs:zip api:run-archive", BENCH, on="zip")
rule("runs:correct", NOBODY, BENCH, on="run")
rule("runs:draft runs:draft_peaks api:upload-peaks", OWNER, on="upload")
rule("api:upload-detail", OWNER, OWNER, on="upload", send="title", verbs=PATCH + DELETE)
rule("runs:draft_files api:upload-files", NOBODY, OWNER, on="upload", send="another_file")
rule("runs:draft_discard api:upload-save", NOBODY, OWNER, on="upload")
rule("api:upload-table", OWNER, on="odd_upload", ask="odd_table")
rule("runs:draft_mapping", OWNER, OWNER, on="odd_upload", ask="odd_table", send="columns")
rule("api:upload-mapping", NOBODY, OWNER, on="odd_upload", send="columns")
rule("api:column-mapping-list", ANY_BENCH, ANY_BENCH, send="columns")
rule("runs:forget_name", NOBODY, ANY_BENCH, on="analyte_name")
rule("runs:forget_mapping", NOBODY, ANY_BENCH, on="mapping")
rule("api:analyte-name-detail", NOBODY, ANY_BENCH, on="analyte_name", verbs=DELETE)
rule("api:column-mapping-detail", NOBODY, ANY_BENCH, on="mapping", verbs=DELETE)

# Chromatograms. Only an analyst changes a peak.
rule("chromatograms:injection chromatograms:plot api:chromatogram-detail api:chromatogram-trace", BENCH, on="injection")
rule("chromatograms:spectrum api:chromatogram-spectrum", BENCH, on="injection", ask="spectrum")
rule("chromatograms:preview api:chromatogram-preview", BENCH, on="injection", ask="baseline")
rule("chromatograms:reintegrate api:chromatogram-reintegrate", NOBODY, ANALYST, on="injection", send="baseline")
rule("chromatograms:name_peaks api:chromatogram-name-peaks", NOBODY, ANALYST, on="injection", send="peak_names")
rule("chromatograms:name_run api:chromatogram-name-run", NOBODY, ANALYST, on="injection", stores=False)

# Reviewing. A project manager gets an SDG's status and samples, and results only once they are approved.
rule("reviews:sdg", READERS, BENCH, on="open", send="comment")
rule("reviews:comment", NOBODY, BENCH, on="open", send="comment")
rule("api:remark-comments", BENCH, BENCH, on="open", send="comment")
rule("reviews:samples reviews:grid deliverables:sdg api:review-review", READERS, on="open")
rule("reviews:working api:review-working", READERS, on="approved", ask="approved_result")
rule("reviews:result", BENCH, on="result")
rule("reviews:workbench api:review-workbench", BENCH, on="open", ask="curve")
rule("reviews:qc reviews:sequence reviews:calibrations reviews:history reviews:progress", BENCH, on="open")
rule("reviews:decisions api:review-exceptions api:review-checklist", BENCH, on="open")
rule("api:review-changes api:signoff-signoffs", BENCH, on="open")
rule("reviews:results api:result-list", ANY_READER)
rule("api:check-list api:calibration-list", ANY_BENCH)
rule("reviews:queue api:queue-list", ANY_QA)
rule("api:remark-answers", NOBODY, ANALYST, on="open", send="answer")
rule("api:remark-acceptances", NOBODY, QA, on="submitted", send="acceptance")
rule("reviews:decide", NOBODY, BENCH, on="open", send="decision")
rule("api:decision-decisions", BENCH, BENCH, on="open", send="decision")
rule("api:decision-preview", NOBODY, BENCH, on="open", send="decision", stores=False)
form("reviews:withdraw_decision", "api:decision-withdraw", BENCH, on="decision")
rule("reviews:narrative api:writing-narrative", BENCH, ANALYST, on="open", send="paragraph")
rule("reviews:attachments api:writing-attachments", BENCH, ANALYST, on="open", send="picture")
rule("reviews:attachment api:attachment-detail", BENCH, on="attachment")
form("reviews:detach", "api:attachment-remove", ANALYST, on="attachment")
form("reviews:submit", "api:signoff-submit", ANALYST, on="open")
form("reviews:withdraw", "api:signoff-withdraw", ANALYST, on="submitted")
form("reviews:return reviews:approve", "api:signoff-return api:signoff-approve", QA, on="submitted")
form("reviews:amend", "api:signoff-amend", BENCH, on="approved")

# Deliverables. Who took a copy is recorded.
rule("deliverables:draft api:sdg-deliverables-draft", BENCH, on="draft", logs=TRAIL)
rule("deliverables:edd_notice api:sdg-deliverables-edd-problems", BENCH, on="open")
rule("api:release-list", ANY_READER)
rule("api:release-detail", READERS, on="release")
rule("deliverables:download api:release-file", READERS, on="released_file", logs=DOWNLOADS)
rule("deliverables:downloads", BENCH, on="approved")
rule("api:release-downloads", BENCH, on="release")

# Studies and charts belong to the laboratory, not to a project.
rule("studies:studies studies:kinds studies:due studies:validations studies:charts", ANY_BENCH)
rule("api:study-due api:study-kinds api:chart-list", ANY_BENCH)
rule("studies:new", ANY_BENCH, ANY_BENCH, on="study_kind", ask="study_method", send="study")
rule("api:study-list", ANY_BENCH, ANY_BENCH, send="study")
rule("studies:study studies:report studies:original", ANY_BENCH, on="draft_study")
rule("api:study-report api:study-original api:study-rows api:study-working", ANY_BENCH, on="draft_study")
rule("studies:rows", ANY_BENCH, ANY_BENCH, on="draft_study", send="exclusion")
rule("studies:revise", ANY_BENCH, ANY_BENCH, on="draft_study", send="title")
rule("api:study-detail", ANY_BENCH, ANY_BENCH, on="draft_study", send="title", verbs=PATCH)
form("studies:discard", "api:study-discard", ANY_BENCH, on="draft_study")
form("studies:submit", "api:study-submit", ANY_ANALYST, on="draft_study")
form("studies:withdraw", "api:study-withdraw", ANY_ANALYST, on="submitted_study")
form("studies:return studies:approve", "api:study-return api:study-approve", ANY_QA, on="submitted_study")
form("studies:retire", "api:study-retire", ANY_QA, on="approved_study")
rule("studies:validation_new api:validation-list", ANY_BENCH, ANY_BENCH, ask="study_method", send="validation")
rule("studies:validation studies:validation_report api:validation-report", ANY_BENCH, on="validation")
rule("studies:validation_revise", ANY_BENCH, ANY_BENCH, on="validation", send="title")
rule("api:validation-detail", ANY_BENCH, ANY_BENCH, on="validation", send="title", verbs=PATCH)
rule("studies:chart api:chart-detail api:chart-points", ANY_BENCH, on="chart")
rule("studies:freeze", ANY_QA, ANY_QA, on="chart", send="period")
rule("api:chart-baselines", ANY_BENCH, ANY_QA, on="chart", send="period")
