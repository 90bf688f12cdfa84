"""run.py, on a copy of its own in an empty folder. A stand-in for pip keeps it off the network."""

import importlib.util
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.operations.site import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="stands in for programs with shell scripts")


@pytest.fixture
def script(tmp_path, monkeypatch):
    spec = importlib.util.spec_from_file_location("run", shutil.copy(ROOT / "run.py", tmp_path))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    assert module.VENV.parent == tmp_path.resolve()
    (tmp_path / "requirements.txt").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    module.made_by = []

    def call(command, real=subprocess.call, **options):
        if command[1:3] != ["-m", "venv"]:
            return real(command, **options)
        module.made_by.append(command[0])
        venv.create(command[-1], clear="--clear" in command, symlinks=True)
        pip = next(module.VENV.glob("lib/*/site-packages")) / "pip.py"
        pip.write_text("if __name__ == '__main__': print('installed', file=open('log', 'a'))")
        return 0

    monkeypatch.setattr(subprocess, "call", call)
    return module


def program(path, status):
    path.unlink(missing_ok=True)
    path.write_text(f"#!/bin/sh\nexit {status}\n")
    path.chmod(0o755)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda script: script.PYTHON.unlink(),
        lambda script: program(script.PYTHON, 1),  # as another version answers
        lambda script: next(script.VENV.glob("lib/*/site-packages/pip.py")).unlink(),
    ],
    ids=["no Python", "another version", "no pip"],
)
def test_a_sound_environment_is_kept_and_a_broken_one_is_made_again(script, spoil):
    assert [script.main(["setup"]), script.main(["setup"]), len(script.made_by)] == [0, 0, 1]
    spoil(script)
    script.main(["setup"])
    assert (len(script.made_by), Path("log").read_text().split()) == (2, ["installed"] * 2)


def test_a_python_that_the_pins_do_not_serve_makes_nothing_and_looks_for_another(script, tmp_path):
    script.VERSIONS = ("3.2", "3.1")
    with pytest.raises(SystemExit, match=rf"from 3\.1 to 3\.2\. This is {sys.version.split()[0]}"):
        script.main(["setup"])
    assert not script.VENV.exists()
    program(tmp_path / "python3.1", 0)
    script.main(["setup"])
    assert script.made_by == ["python3.1"]


@pytest.mark.parametrize("linked", [True, False])
def test_a_folder_that_it_did_not_make_is_left_alone(script, tmp_path, linked):
    folder = tmp_path / ("shared" if linked else ".venv")
    folder.mkdir()
    kept = folder / ("pyvenv.cfg" if linked else "notes.txt")
    kept.touch()
    if linked:
        script.VENV.symlink_to(folder)
    with pytest.raises(SystemExit, match="Move it away"):
        script.main(["setup"])
    assert kept.exists()
