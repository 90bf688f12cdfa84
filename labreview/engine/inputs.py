"""Everything that one method's review of one SDG depends on."""

from msgspec import field

from labreview.engine.corrections import Correction
from labreview.engine.decisions import Decision
from labreview.engine.records import CurveChoice, Injection, Record, Sample, Standard
from labreview.engine.standing import Standing
from labreview.engine.tentative import Search
from labreview.methods.definition import Method
from labreview.methods.plan import Plan


class ReviewInput(Record, frozen=True, kw_only=True):
    method: Method
    samples: tuple[Sample, ...]
    standards: tuple[Standard, ...]
    injections: tuple[Injection, ...]
    plan: Plan = field(default_factory=Plan)
    decisions: tuple[Decision, ...] = ()
    standing: Standing = field(default_factory=Standing)
    zone: str = "UTC"  # the laboratory's, for calendar days and for times in messages
    edition: int = 1  # of the engine's behaviour; new reviews take `labreview.engine.editions.NEWEST`
    curves: tuple[CurveChoice, ...] = ()
    runs: tuple[str, ...] = ()  # those whose every injection is reviewed, whether or not a sample rests on it
    corrections: tuple[Correction, ...] = ()  # oldest first
    searches: tuple[Search, ...] = ()  # for compounds that are not targets
    # Other SDGs' samples whose spikes and duplicates serve this one's batches. `lab_id` is their `foreign_sample`.
    batch_samples: tuple[Sample, ...] = ()
