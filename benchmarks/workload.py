"""The simulated work of every benchmark: full SDGs of purgeable VOCs, a batch a day."""

import random
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from labreview.engine.editions import NEWEST
from labreview.engine.inputs import ReviewInput
from labreview.engine.records import Injection, Sample, Standard
from labreview.methods.library import builtin
from labreview.operations.demo import tables
from labreview.operations.demo.simulation import Simulator, biased
from labreview.readers.source import SourceFile

METHOD = builtin("purgeable-voc")
FULL = 20  # samples
RESULTS_PER_SAMPLE = len(METHOD.reportable)
TRACE_POINTS = 18_000  # 30 minutes at 10 Hz
_FIRST_DAY = datetime(2015, 1, 5, 6, tzinfo=UTC)
_DETECTS = 12  # in each sample
_TARGETS = [analyte.name for analyte in METHOD.analytes if analyte.role == "target"]


class Delivery(NamedTuple):
    name: str
    samples: list[Sample]
    standards: list[Standard]
    injections: list[Injection]

    @property
    def inputs(self) -> ReviewInput:
        records = {name: tuple(getattr(self, name)) for name in ("samples", "standards", "injections")}
        return ReviewInput(method=METHOD, edition=NEWEST, **records)

    def files(self) -> list[SourceFile]:
        return [
            tables.samples_table(self.samples),
            tables.standards_table(self.standards),
            *tables.run_tables(METHOD, self.injections),
        ]

    def write(self, folder: Path) -> Path:
        folder.mkdir(parents=True)
        for file in self.files():
            (folder / file.path).write_bytes(file.content)
        return folder


def delivery(day: int, *, samples: int = FULL, instrument: str = "MS-1", seed: int | None = None) -> Delivery:
    """A calibration, then a batch with its QC and two faults. Each further 20 samples take another day."""
    seed = day if seed is None else seed
    name, chance, simulator = f"{instrument}-D{day}", random.Random(seed), Simulator(METHOD, instrument, seed)
    logged, injections = [], []
    for first in range(0, samples, FULL):
        start = _FIRST_DAY + timedelta(days=day + first // FULL)
        batch = [_sample(name, number, start) for number in range(first, min(first + FULL, samples))]
        truth = {
            sample.lab_id: {analyte: chance.uniform(0.6, 60) for analyte in chance.sample(_TARGETS, _DETECTS)}
            for sample in batch
        }
        # A spike must stand out from its parent, or every recovery would be a finding.
        truth[batch[0].lab_id] = dict.fromkeys(truth[batch[0].lab_id], 2.0)
        run = simulator.calibration(start) + simulator.batch(start + timedelta(hours=3), batch, truth)
        logged += batch
        injections += biased(biased(run, "ccv", "Bromoform", 0.62), "sample", "Toluene-d8", 0.6, which=3)
    return Delivery(name, logged, simulator.standards(date(2040, 1, 1)), injections)


def _sample(sdg: str, number: int, analysed: datetime) -> Sample:
    return Sample(
        lab_id=f"{sdg}-{number + 1:03d}",
        field_id=f"MW-{number + 1}",
        location=f"MW-{number + 1}",
        collected=analysed - timedelta(days=3, minutes=20 * (number % FULL)),
        received=analysed - timedelta(days=2),
        preservative="HCl",
        ph=1.5,
        receipt_temp_c=3.8,
    )
