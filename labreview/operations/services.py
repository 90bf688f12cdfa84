from labreview.accounts.models import User
from labreview.core.access import require_role
from labreview.core.roles import Role
from labreview.jobs.models import Job, Queue
from labreview.jobs.services import enqueue

OVERSEERS = (Role.QA, Role.ADMIN)
VERIFY = "operations.verify_records"
SELFTEST = "operations.run_selftest"


def verify_records(*, user: User) -> Job:
    require_role(user, *OVERSEERS)
    return enqueue(VERIFY, subject_id=0, queue=Queue.PACKAGES)


def start_selftest(*, user: User) -> Job:
    require_role(user, *OVERSEERS)
    return enqueue(SELFTEST, subject_id=0, queue=Queue.PACKAGES, user=user)
