#!/usr/bin/env python3
"""Set labreview up in this folder and start it.

python3 run.py [--port 8000] [--reset]    serve the demonstration laboratory (--reset loads it afresh)
python3 run.py test [PYTEST ARGUMENTS]    run the tests
python3 run.py setup [--dev]              only install, into .venv; --dev adds the test and lint tools

For real work, run `.venv/bin/python manage.py serve` after any of these.
On Windows, type `py` for `python3`, and `.venv\\Scripts\\python` for `.venv/bin/python`.
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
DEMO = ROOT / "var" / "demo"
VERSIONS = ("3.14", "3.13", "3.12", "3.11")  # those for which every pinned package has a wheel


def main(arguments: "list[str]") -> int:
    if arguments[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    os.chdir(ROOT)
    if arguments[:1] == ["setup"]:
        install(development="--dev" in arguments)
        return 0
    if arguments[:1] == ["test"]:
        install(development=True)
        whole_suite = ["-n", "auto", "--maxprocesses", "4"] if len(arguments) == 1 else []
        return become(["-m", "pytest", "-rfEs", *whole_suite, *arguments[1:]])
    install(development=False)
    return serve_demonstration(arguments)


def install(*, development: bool) -> None:
    if not suits([str(PYTHON)], needs="pip"):
        make_environment()
    for name in ["requirements.txt", "requirements-dev.txt"] if development else ["requirements.txt"]:
        stamp, digest = VENV / f"{name}.sha256", hashlib.sha256((ROOT / name).read_bytes()).hexdigest()
        if stamp.exists() and stamp.read_text() == digest:
            continue
        print(f"Installing {name}; this takes a minute or two, once", flush=True)
        if subprocess.call([str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r", name]):
            sys.exit("pip could not install it; its reason is above. Run this again to carry on.")
        stamp.write_text(digest)


def suits(python: "list[str]", *, needs: str) -> bool:
    """Whether it starts, is a version that the pins serve, and has a module."""
    code = f"import sys, {needs}; sys.exit('%d.%d' % sys.version_info[:2] not in {VERSIONS})"
    try:
        return not subprocess.call([*python, "-c", code], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    except OSError:
        return False


def make_environment() -> None:
    others = (["py", f"-{version}"] if os.name == "nt" else [f"python{version}"] for version in VERSIONS)
    own = getattr(sys, "_base_executable", sys.executable)  # not one inside the .venv that is about to go
    python = next((each for each in ([own], *others) if suits(each, needs="venv")), None)
    if python is None:
        sys.exit(
            f"labreview needs a Python from {VERSIONS[-1]} to {VERSIONS[0]}. This is {sys.version.split()[0]}, and no "
            "other was found. Install one beside it, and run this again."
        )
    if VENV.is_symlink() or (VENV.exists() and not (VENV / "pyvenv.cfg").exists() and any(VENV.iterdir())):
        sys.exit(f"{VENV} does not work, and is not this script's to replace. Move it away, and run this again.")
    if VENV.exists():
        print("The Python in .venv is gone, incomplete or of another version", flush=True)
    print("Making a virtual environment in .venv", flush=True)
    if subprocess.call([*python, "-m", "venv", "--clear", str(VENV)]):
        shutil.rmtree(VENV, ignore_errors=True)
        sys.exit("It could not be made. On Debian and Ubuntu, install the python3-venv package.")


def serve_demonstration(arguments: "list[str]") -> int:
    mark = DEMO / "DEMONSTRATION"
    if mark.exists() and ("--reset" in arguments or mark.read_text() != "loaded"):
        shutil.rmtree(DEMO)
    if not mark.exists():
        print("Loading the demonstration laboratory", flush=True)
    if "DATABASE_URL" in os.environ or "REDIS_URL" in os.environ:
        print("The demonstration keeps to var/demo. DATABASE_URL and REDIS_URL apply to `manage.py serve`.", flush=True)
    os.environ["LABREVIEW_HOME"] = str(DEMO)
    os.environ.pop("LABREVIEW_URL", None)
    return become(["manage.py", "serve", "--demo", *(each for each in arguments if each != "--reset")])


def become(arguments: "list[str]") -> int:
    """Hand this process over to the environment's Python, so that signals reach it."""
    command = [str(PYTHON), *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    child = subprocess.Popen(command)
    while True:
        try:
            return child.wait()
        except KeyboardInterrupt:  # The child has had the same Ctrl-C, and is stopping.
            continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
