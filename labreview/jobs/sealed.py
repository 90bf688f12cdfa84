from labreview.audit.rules import Unwatched
from labreview.jobs.models import Job, Worker

RULES = (
    Unwatched(Job, why="What a job stores is sealed where it is stored."),
    Unwatched(Worker, why="It lasts only as long as a process."),
)
