from tests.access.people import ANY_BENCH, ANY_READER, BENCH, DELETE, NOBODY, PATCH, READERS, form, rule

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
