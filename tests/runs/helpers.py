"""Files to upload, and the steps of an upload as the page's script takes them."""

import io
import math
import random
import zipfile

from django.core.files.uploadedfile import SimpleUploadedFile
from django.http import HttpResponseRedirect

from labreview.engine.records import Component, Standard
from labreview.runs.models import Run, Upload
from tests.lab import CASES

GAS_SAMPLES = """lab_id,field_id,matrix,collected,received,preservative,ph,receipt_temp_c
L01,MW-1,water,2026-03-20 08:00,2026-03-21 09:00,HCl,<2,4
L02,MW-2,water,2026-03-20 09:00,2026-03-21 09:00,HCl,<2,4
"""


def case_files(name="gases-clean", **edits):
    """The case's tables by file name. An edit, such as peaks=(old, new), replaces the first match in that table."""
    files = {path.name: path.read_bytes() for path in sorted((CASES / name).glob("*.csv"))}
    for table, (old, new) in edits.items():
        assert old.encode() in files[f"{table}.csv"]
        files[f"{table}.csv"] = files[f"{table}.csv"].replace(old.encode(), new.encode(), 1)
    return files


def attached(files):
    return [SimpleUploadedFile(name, body.encode() if isinstance(body, str) else body) for name, body in files.items()]


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, body in files.items():
            archive.writestr(name, body)
    return content.getvalue()


def gas_standard(name, ppmv):
    return Standard(name=name, components=(Component(analyte="Methane", concentration=ppmv, unit="ppmv"),))


def peaksimple_results(sample, minute, *peaks):
    """A simulated results file in PeakSimple's layout. Peaks are (name, minutes, area)."""
    header = ["Lab", "Client", "", "", "", f"03/24/2026 09:{minute:02d}:00", "Syringe", "", "FID", *[""] * 7]
    header += [f"run{minute}.CHR", sample, "analyst", "", ""]
    lines = [f'"{name}",{rt:.3f},{area:.4f},{area / 8:.3f},0.0000,""' for name, rt, area in peaks]
    return "\r\n".join([*header, *lines, ""]).encode()


def peaksimple_trace(sample, minute, rt, area):
    """A simulated trace with one Gaussian peak of this area, in counts times seconds."""
    noise, sigma = random.Random(minute), 1.5
    height = area / sigma / math.sqrt(2 * math.pi)
    points = [height * math.exp(-(((i / 10 - rt * 60) / sigma) ** 2) / 2) + noise.gauss(50, 2) for i in range(1200)]
    tags = {"TYPE": "CHROM", "DESCRIPTION": "FID", "SAMPLE": sample, "DATE": "03-24-2026"}
    tags |= {"TIME": f"09:{minute:02d}:00", "RATE": "10Hz", "SIZE": len(points)}
    lines = [*(f"<{tag}>={value}" for tag, value in tags.items()), *(f"{round(p)},{round(p)}" for p in points), ""]
    return "\r\n".join(lines).encode()


class Bench:
    """One person's upload: begun on the page, then edited and saved through the API with their session."""

    def __init__(self, client, files=None, *, correcting=None, resuming=None, **fields):
        self.client = client
        if resuming:
            self.begun = HttpResponseRedirect(f"/runs/uploads/{resuming}/")
        elif correcting:
            self.begun = client.post(f"/runs/{correcting.pk}/correct/")
        else:
            self.begun = client.post("/runs/upload/", {"files": attached(files or {}), **fields})
        if self.begun.status_code == 302 and "uploads" in self.begun.url:
            self.page = self.begun.url
            self.api = f"/api/v1/uploads/{self.page.split('/')[-2]}/"
            self.state = client.get(self.api).json()

    def edit(self, status=200, **changes):
        body = {"version": self.state["version"], **changes}
        response = self.client.patch(self.api, body, content_type="application/json")
        assert response.status_code == status, response.content
        self.state = response.json() if status == 200 else self.state
        return self

    def row(self, injection):
        return next(row for row in self.state["rows"] if row["cells"].get("injection") == injection)

    def type(self, injection, /, **cells):
        self.row(injection)["cells"].update(cells)
        return self.edit(rows=self.state["rows"])

    def leave_out(self, injection):
        self.row(injection)["left_out"] = True
        return self.edit(rows=self.state["rows"])

    def add(self, files=None, remove=()):
        self.client.post(f"{self.page}files/", {"files": attached(files or {}), "remove": remove})
        self.state = self.client.get(self.api).json()
        return self

    @property
    def problems(self):
        return [problem["message"] for problem in self.state["problems"] if problem["blocking"]]

    def try_to_save(self):
        return self.client.post(f"{self.api}save/", {"version": self.state["version"]}, content_type="application/json")

    def save(self):
        response = self.try_to_save()
        assert response.status_code == 200, response.content
        return Run.objects.get(pk=Upload.objects.get(pk=self.state["id"]).run_id)
