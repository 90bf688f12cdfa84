from tests.access.people import ADMINS, ANY_QA, BENCH, NOBODY, STAFF, rule

# The audit trail, jobs and the system
rule("audit:entries audit:export api:audit-list api:audit-export api:audit-chain-head jobs:jobs api:job-list", STAFF)
rule("audit:entry api:audit-detail", BENCH, on="entry")
rule("jobs:job api:job-detail", BENCH | ADMINS, on="job")
rule("jobs:retry api:job-retry", NOBODY, BENCH | ADMINS, on="job")
rule("operations:system", ANY_QA | ADMINS)
rule("operations:verify api:system-verify", NOBODY, ANY_QA | ADMINS)
