"""Reading and reviewing a full SDG, against the plain script: in process, and as whole processes."""

import math
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import Figure, WrongAnswerError, duration, medians
from benchmarks.setting import Setting
from benchmarks.workload import METHOD, delivery
from labreview import methods
from labreview.engine.editions import NEWEST
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Review
from labreview.engine.review import review
from labreview.readers.intake import read_folder
from labreview.readers.source import Conventions

_METHOD_FILE = Path(methods.__file__).with_name("data") / f"{METHOD.key}.json"


def read_and_review(folder: Path) -> Review:
    read = read_folder(folder, method=METHOD, conventions=Conventions())
    return review(
        ReviewInput(
            method=METHOD, samples=read.samples, standards=read.standards, injections=read.injections, edition=NEWEST
        )
    )


def in_process(setting: Setting) -> Iterator[Figure]:
    from benchmarks.plain_script import concentrations

    folder = delivery(0).write(setting.folder / "in-process")
    found, totals = read_and_review(folder), {total.name for total in METHOD.totals}
    ours = {(r.sample, r.analyte): r.value for r in found.results if r.value is not None and r.analyte not in totals}
    theirs = {(row.sample, row.analyte): row.value for row in concentrations(folder, _METHOD_FILE).itertuples()}
    if ours.keys() != theirs.keys() or not all(math.isclose(ours[key], theirs[key], rel_tol=1e-9) for key in ours):
        raise WrongAnswerError("labreview and the plain script disagree on the concentrations")
    works = [lambda: read_and_review(folder), lambda: concentrations(folder, _METHOD_FILE)]
    work = f"read and review in process ({len(found.results):,} results)"
    yield _against_script(work, *medians(works, setting.rounds(41)), most=1)


def as_command(setting: Setting) -> Iterator[Figure]:
    folder = delivery(0).write(setting.folder / "command")

    def run(*arguments: object) -> None:
        subprocess.run([sys.executable, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)

    works = [
        lambda: run("-m", "labreview", "review", folder, "--method", METHOD.key, "--json"),
        lambda: run(Path(__file__).with_name("plain_script.py"), folder, _METHOD_FILE),
    ]
    yield _against_script("the `review` command's process", *medians(works, setting.rounds(9)), most=1 / 3)


def _against_script(work: str, ours: float, script: float, *, most: float) -> Figure:
    ratio = ours / script
    return Figure(
        work, duration(ours), f"plain script: {duration(script)}", ratio, f"at most {most:.2f}", ratio <= most
    )
