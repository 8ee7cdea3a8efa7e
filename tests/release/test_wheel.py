"""The wheel, built as pip would build it, and run away from the checkout."""

import json
import subprocess
import sys
import sysconfig
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder
from support.processes import ROOT, environment

pytestmark = pytest.mark.xdist_group("wheel")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    (path,) = WheelBuilder(str(ROOT)).build(
        directory=str(tmp_path_factory.mktemp("dist")), versions=["standard"]
    )
    with zipfile.ZipFile(path) as archive:
        yield archive


def test_the_wheel_holds_every_file_of_the_packages(wheel):
    packages = [ROOT / "surefoot", *ROOT.glob("[!.]*/surefoot_*")]
    files = {
        str(f.relative_to(p.parent))
        for p in packages
        for f in p.rglob("*")
        if f.is_file() and f.suffix != ".pyc"
    }
    assert len(packages) == 7
    assert files - set(wheel.namelist()) == set()


def test_the_demo_runs_from_the_wheel_alone_and_shows_an_improvement(wheel, tmp_path):
    wheel.extractall(tmp_path / "site")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    # The dependencies come from this environment, but not its link to the checkout, which is a .pth file.
    env = environment() | {"PYTHONPATH": f"{tmp_path / 'site'}:{sysconfig.get_path('purelib')}"}
    command = [tmp_path / "venv/bin/python", "-m", "surefoot", "demo", "--json"]
    finished = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    assert json.loads(finished.stdout)["improvement"]["low"] > 0
