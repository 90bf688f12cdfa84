"""The same queue of SDGs, worked off by one worker and by two."""

import subprocess
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.figures import Figure, WrongAnswerError, duration, medians
from benchmarks.setting import Setting

_SPEED_UP = 1.6
_INSTRUMENTS = 4
_OUTCOME = """
    SELECT count(*), md5(string_agg(concat(sample, analyte, value, qualifier), '' ORDER BY sample, analyte))
    FROM reviews_result
"""
_SPAN = "SELECT extract(epoch FROM max(finished_at) - min(started_at))::float FROM jobs_job WHERE id > %s"


class _Shift(NamedTuple):
    seconds: float
    outcome: object


def two_workers(setting: Setting) -> Iterator[Figure]:
    sdgs, staged = setting.rounds(200), setting.laboratory("staged", setting.founded)
    ((last_job,),) = staged.rows("SELECT max(id) FROM jobs_job")
    staged.call("queue_up", sdgs, _INSTRUMENTS)
    one, two = (_work_off(setting, workers, last_job) for workers in (1, 2))
    if one.outcome != two.outcome:
        raise WrongAnswerError("two workers gave other results than one")
    ratio = one.seconds / two.seconds
    told = [f"{duration(shift.seconds)}, {60 * sdgs / shift.seconds:.0f} SDGs a minute" for shift in (two, one)]
    yield Figure(f"{sdgs} SDGs on two workers, against one", *told, ratio, f"at least {_SPEED_UP}", ratio >= _SPEED_UP)
    together, apart = medians([lambda: _spin(2), lambda: (_spin(1), _spin(1))], 3)
    yield Figure("what the cores allow: two loops at once", duration(together), duration(apart), apart / together)


def _work_off(setting: Setting, workers: int, last_job: int) -> _Shift:
    """Reviews, control charts, and the reviews that a chart's signal asks for again."""
    with setting.laboratory(f"workers_{workers}", "staged") as laboratory:
        laboratory.workers(*["reviews"] * workers)
        while laboratory.rows("SELECT 1 FROM jobs_job WHERE state = 'queued' OFFSET 5 LIMIT 1"):
            time.sleep(1)  # seldom, since looking takes from the workers' cores
        laboratory.await_jobs()
        return _Shift(laboratory.rows(_SPAN, last_job)[0][0], laboratory.rows(_OUTCOME))


def _spin(processes: int) -> None:
    loop = [sys.executable, "-c", "for n in range(5_000_000): str(n)"]
    for process in [subprocess.Popen(loop) for _ in range(processes)]:
        process.wait()
