from tests.access.people import ADMINS, ANY_QA, BENCH, NOBODY, STAFF, rule

# The audit trail, jobs and the system
rule("audit:entries audit:export api:audit-list api:audit-export api:audit-chain-head jobs:jobs api:job-list", STAFF)
rule("audit:entry api:audit-detail", BENCH, on="entry")
rule("jobs:job api:job-detail", BENCH | ADMINS, on="job")
rule("jobs:retry api:job-retry", NOBODY, BENCH | ADMINS, on="job")
rule("operations:system", ANY_QA | ADMINS)
rule("operations:verify api:system-verify", NOBODY, ANY_QA | ADMINS)
rule("operations:selftest", NOBODY, ANY_QA | ADMINS)
rule("api:selftest-list", ANY_QA | ADMINS, ANY_QA | ADMINS)
rule("operations:selftest_report api:selftest-report", ANY_QA | ADMINS, on="selftest")


def build(w):
    from django.utils import timezone

    from labreview.commands.selftesting.outcome import Outcome
    from labreview.jobs.models import Job
    from labreview.operations import selftests, services

    job = Job.objects.create(kind=services.SELFTEST, subject_id=0, state=Job.State.DONE, user=w.admin)
    w.selftest = selftests.keep(job, Outcome(timezone.now(), {"labreview": "1.1.0"}, []))
