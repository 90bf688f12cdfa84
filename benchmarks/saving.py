"""From saving an upload to its results on the page, in the laboratory of ten years."""

import time
import zlib
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

import msgspec

from benchmarks.figures import Figure, WrongAnswerError, duration, timed
from benchmarks.setting import Laboratory, Setting
from benchmarks.workload import FULL, RESULTS_PER_SAMPLE, Delivery
from labreview.documents.dossier import Part
from labreview.engine.review import review
from tests.operations.site import Visitor

_TIMES_BARE = 3
_TIMES_TENFOLD = 12
_ROWS = ("reviews_result", "reviews_check", "reviews_calibration")
_PATIENCE = 120  # seconds


class _Journey(NamedTuple):
    review: int
    saved: float  # seconds since the start, as are the next two
    stored: float
    visible: float
    reviews: int  # of the SDG, once all the jobs that followed are done


def save_to_visible(setting: Setting) -> Iterator[Figure]:
    laboratory, reader = setting.large, setting.large.person("analyst")
    rounds = []
    for _ in range(setting.rounds(11) + 2):
        journey = _journey(laboratory, reader, laboratory.next_delivery())
        rounds.append((*journey[1:], _bare_copy(laboratory, journey.review), _engine(laboratory, journey.review)))
    saved, stored, visible, _, copy, engine = map(median, zip(*rounds[2:], strict=True))
    ratio = visible / (copy + engine)
    yield Figure(
        "from saving to visible results",
        f"{duration(visible)} (saved at {duration(saved)}, stored at {duration(stored)})",
        f"COPY {duration(copy)} + engine {duration(engine)}",
        ratio,
        f"at most {_TIMES_BARE}; 1 s",
        ratio <= _TIMES_BARE and visible <= 1,
    )
    most = max(reviews for _, _, _, reviews, *_ in rounds)
    yield Figure(
        "reviews of an SDG after one upload, with control charts", f"at most {most}", target="1", met=most == 1
    )
    tenfold = median(_journey(laboratory, reader, laboratory.next_delivery(10 * FULL)).visible for _ in range(3))
    ratio, work = tenfold / visible, "the same with ten times the injections"
    yield Figure(
        work, duration(tenfold), duration(visible), ratio, f"at most {_TIMES_TENFOLD}", ratio <= _TIMES_TENFOLD
    )


def _journey(laboratory: Laboratory, reader: Visitor, sent: Delivery) -> _Journey:
    upload = laboratory.send(sent)
    current = "SELECT id FROM reviews_review WHERE current AND sdg_id = %s"
    with laboratory.connect() as connection:
        started = time.perf_counter()
        laboratory.save(upload)
        saved = time.perf_counter() - started
        while not connection.execute(current, [upload["sdg"]]).fetchone() and time.perf_counter() < started + _PATIENCE:
            time.sleep(0.005)
        stored = time.perf_counter() - started
        page = reader.get(f"/sdgs/{upload['sdg']}/results/")
        visible = time.perf_counter() - started
    if page.text.count("&amp;analyte=") != len(sent.samples) * RESULTS_PER_SAMPLE:
        raise WrongAnswerError(f"the page of {sent.name} does not show every result")
    laboratory.await_jobs()
    computed = "SELECT count(*) FROM audit_auditentry WHERE action = 'review.computed' AND sdg_id = %s"
    review_id, reviews = (laboratory.rows(query, upload["sdg"])[0][0] for query in (current, computed))
    return _Journey(review_id, saved, stored, visible, reviews)


def _engine(laboratory: Laboratory, review_id: int) -> float:
    """On the inputs that the worker had, which include the earlier calibrations that some rules look back on."""
    ((snapshot,),) = laboratory.rows("SELECT snapshot FROM reviews_review WHERE id = %s", review_id)
    (part,) = msgspec.json.decode(zlib.decompress(snapshot), type=tuple[Part, ...])
    return min(timed(lambda: review(part.inputs)) for _ in range(2))


def _bare_copy(laboratory: Laboratory, review_id: int) -> float:
    """The review's rows, from Python in one transaction, into tables with no index, key or trigger."""
    with laboratory.connect() as connection, connection.cursor() as cursor:
        rows = {t: cursor.execute(f"SELECT * FROM {t} WHERE review_id = %s", [review_id]).fetchall() for t in _ROWS}
        for table in _ROWS:
            cursor.execute(f"CREATE TABLE IF NOT EXISTS bare_{table} (LIKE {table})")
        started = time.perf_counter()
        with connection.transaction():
            for table in _ROWS:
                with cursor.copy(f"COPY bare_{table} FROM STDIN") as copy:
                    for row in rows[table]:
                        copy.write_row(row)
        return time.perf_counter() - started
