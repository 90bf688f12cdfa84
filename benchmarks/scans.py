"""Peak memory of a web process that is sent the largest scans and photographs that it accepts."""

import re
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from random import Random

from PIL import Image

from benchmarks.figures import Figure, WrongAnswerError, duration, timed
from benchmarks.setting import Setting

_MOST_MEGABYTES = 400
_LETTER = (2550, 3300)  # pixels, at 300 to the inch


def memory(setting: Setting) -> Iterator[Figure]:
    pages = setting.rounds(400)
    pictures = {
        f"a black-and-white scan of {pages} pages": lambda: _scan(pages),
        "a PNG of 41 megapixels with transparency": lambda: _saved(Image.new("RGBA", (6400, 6400)), "PNG"),
        "a JPEG of 64 megapixels": lambda: _saved(Image.new("RGB", (8000, 8000)), "JPEG"),
    }
    laboratory = setting.laboratory("scans", setting.founded)
    server = laboratory.serve()
    sdg = laboratory.analyst.write("sdgs/", project=1, name="Scans")["id"]

    def attach(content: bytes) -> None:
        answer = laboratory.analyst.post(f"/api/v1/sdgs/{sdg}/attachments/", {"kind": "other"}, files={"file": content})
        if not answer.ok:
            raise WrongAnswerError(answer.text)

    for work, make in pictures.items():
        content = make()
        seconds, peak = timed(lambda content=content: attach(content)), _peak_megabytes(server.pid)
        told, target = f"{peak} MB so far, in {duration(seconds)}", f"under {_MOST_MEGABYTES} MB"
        yield Figure(f"{work} ({len(content) / 2**20:.1f} MB)", told, target=target, met=peak < _MOST_MEGABYTES)


def _scan(pages: int) -> bytes:
    """Rows of specks, which compress about as print does."""
    page, specks = Image.new("1", _LETTER, 1), Random(0)
    for top in range(300, 3000, 90):
        line = Image.frombytes("1", (256, 6), specks.randbytes(32 * 6))
        page.paste(line.resize((2048, 30)), (250, top))
    return _saved(page, "TIFF", compression="group4", save_all=True, append_images=[page] * (pages - 1))


def _saved(image: Image.Image, kind: str, **options: object) -> bytes:
    output = BytesIO()
    image.save(output, kind, **options)
    return output.getvalue()


def _peak_megabytes(pid: int) -> int:
    """Of a process or any under it."""
    own = int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) // 1024
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return max([own, *(_peak_megabytes(int(child)) for child in children)])
