"""docker-compose.yml, as Compose itself reads it. That needs no Docker engine."""

import json
import os
import re
import shutil
import subprocess

import pytest

from tests.operations.site import ROOT

ITS_OWN = {"LABREVIEW_HOME", "DATABASE_URL", "REDIS_URL"}


@pytest.fixture
def compose():
    for command in (["docker-compose"], ["docker", "compose"]):
        if shutil.which(command[0]):
            asked = subprocess.run([*command, "version", "--short"], capture_output=True, text=True)
            if asked.returncode == 0 and not asked.stdout.startswith("1."):
                return command
    pytest.skip("Docker Compose 2 or newer is not installed")


def documented_settings():
    section = (ROOT / "docs" / "deployment.md").read_text(encoding="utf-8").split("## Settings")[1].split("\n#")[0]
    return {
        name for cell in re.findall(r"^\| (.*?) \|", section, re.MULTILINE) for name in re.findall(r"`(\w+)`", cell)
    }


def test_every_setting_is_documented():
    read = set(re.findall(r'env\.\w+\("(\w+)"', (ROOT / "labreview" / "config" / "settings.py").read_text()))
    assert read - documented_settings() == {"LABREVIEW_DEMO"}  # which `serve --demo` sets


def test_compose_passes_on_every_setting_and_rotates_every_log(compose, tmp_path):
    given = {name: f"value-of-{name}" for name in documented_settings() - ITS_OWN}
    (tmp_path / "env").write_text("".join(f"{name}={value}\n" for name, value in given.items()))
    command = [*compose, "--env-file", tmp_path / "env", "config", "--format", "json"]
    own = {name: value for name, value in os.environ.items() if name in ("PATH", "HOME")}
    services = json.loads(subprocess.check_output(command, cwd=ROOT, env=own))["services"]
    assert len(given) > 15
    for name in ("web", "worker"):
        assert {each: services[name]["environment"].get(each) for each in given} == given
    assert [name for name, service in services.items() if "max-size" not in service["logging"]["options"]] == []
