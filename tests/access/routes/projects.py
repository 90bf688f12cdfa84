from tests.access.people import ADMINS, BENCH, DOWNLOADS, PATCH, PUT, QA, READERS, SIGNED_IN, STAFF, rule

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
