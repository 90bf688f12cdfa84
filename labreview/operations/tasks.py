from itertools import islice

from labreview.commands.selftesting import outcome
from labreview.core.errors import RefusedError
from labreview.jobs.models import Job
from labreview.operations import integrity, selftests

_FAULTS_SHOWN = 12


def verify_records(job: Job) -> None:
    job.report(10, "Checking the audit trail, signatures, stored files and packages.")
    faults = list(islice(integrity.faults(), _FAULTS_SHOWN))
    if faults:
        raise RefusedError("The records are not intact. `labreview audit verify` lists every fault.", faults)
    job.report(100, integrity.summary())


def run_selftest(job: Job) -> None:
    job.report(10, "Computing the published examples and simulated batches.")
    found = outcome.run()
    selftests.keep(job, found)
    if not found.passed:
        raise RefusedError(f"{found.verdict} The report is on the System page.")
    job.report(100, found.verdict)
