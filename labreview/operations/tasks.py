from itertools import islice

from labreview.core.errors import RefusedError
from labreview.jobs.models import Job
from labreview.operations import integrity

_FAULTS_SHOWN = 12


def verify_records(job: Job) -> None:
    job.report(10, "Checking the audit trail, signatures, stored files and packages.")
    faults = list(islice(integrity.faults(), _FAULTS_SHOWN))
    if faults:
        raise RefusedError("The records are not intact. `labreview audit verify` lists every fault.", faults)
    job.report(100, integrity.summary())
