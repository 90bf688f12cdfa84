from tests.access.people import ADMINS, ANY_QA, DELETE, NOBODY, PATCH, PUT, SIGNED_IN, STAFF, form, rule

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
rule("api:method-add-analytes", NOBODY, ADMINS, on="draft_method", send="analytes")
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
rule("api:method-confirm", NOBODY, ANY_QA | ADMINS, on="method_from_files")


def bodies(w, sdg):
    return {"analytes": {"names": ["Propane"]}}
