"""What gets installed. Nothing is compiled here; scripts/check-install does the real installs."""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tomllib
import zipfile
from importlib import import_module
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.platform.jobs.plaza import write_scenario

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = PROJECT["tool"]["scikit-build"]["wheel"]["packages"]


def build(kind, source, out):
    script = f"""
import sys
from scikit_build_core.build import build_{kind} as build
build(sys.argv[1], {{"wheel.cmake": "false", "build-dir": sys.argv[1] + "/build"}})
"""
    subprocess.run([sys.executable, "-P", "-c", script, out], cwd=source, check=True)
    return next(out.glob("quietcell-*"))


def sources(folder):
    files = (path for path in (ROOT / folder).rglob("*") if path.is_file())
    return [path.relative_to(ROOT / folder) for path in files if "__pycache__" not in path.parts]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """The source archive, unpacked."""
    folder = tmp_path_factory.mktemp("archive")
    with tarfile.open(build("sdist", ROOT, tmp_path_factory.mktemp("sdist"))) as packed:
        # Debian's Python 3.11.2 has no filters, and later ones warn without one.
        packed.extraction_filter = getattr(tarfile, "data_filter", None)
        packed.extractall(folder)
    return next(folder.iterdir())


@pytest.fixture(scope="module")
def installed(archive, tmp_path_factory):
    """A wheel, unpacked. It is built from as much of the source archive as Docker would see."""
    context, site = tmp_path_factory.mktemp("context"), tmp_path_factory.mktemp("site")
    allowed = re.findall(r"^!(.+)", (ROOT / "docker/Dockerfile.dockerignore").read_text(), re.M)
    for name in allowed:
        (shutil.copytree if (archive / name).is_dir() else shutil.copy)(
            archive / name, context / name
        )
    with zipfile.ZipFile(build("wheel", context, tmp_path_factory.mktemp("wheel"))) as wheel:
        wheel.extractall(site)
    return site


def test_the_archive_holds_what_the_compiler_needs(archive):
    needed = [Path("CMakeLists.txt"), *("tracer/host" / name for name in sources("tracer/host"))]
    assert [path for path in needed if not (archive / path).exists()] == []


def test_the_wheel_holds_every_file_of_the_packages_and_the_licence(installed):
    needed = [package / name for package, folder in PACKAGES.items() for name in sources(folder)]
    assert Path("quietcell/data/helsinki.osm.pbf") in needed
    assert [path for path in needed if not (installed / path).exists()] == []
    assert list(installed.glob("quietcell-*.dist-info/licenses/LICENSE"))


def test_the_wheel_migrates_and_runs_a_study_without_the_checkout(
    installed, empty_database, tmp_path
):
    for package in ("quietcell_tracer", "quietcell_analytics"):
        shutil.copy(import_module(f"{package}._native").__file__, installed / package)
    # With -S the editable install's import hook is not loaded, so the checkout cannot be found.
    script = f"""
import sys
sys.path += {[str(installed), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]}
import quietcell.cli
assert quietcell.cli.__file__.startswith(sys.path[-3])
quietcell.cli.main()
"""
    command = [sys.executable, "-IS", "-c", script, "optimize", write_scenario(tmp_path), "--json"]
    done = subprocess.run([*command, "--out", "out"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["run_id"] == 1
    assert list(tmp_path.glob("out/*.html"))


def test_every_dependency_is_pinned_within_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pinned = dict(line.split(" ")[0].split("==") for line in lines)
    groups = PROJECT["dependency-groups"]
    for line in PROJECT["project"]["dependencies"] + groups["build"] + groups["test"]:
        wanted = Requirement(line)
        version = pinned.get(canonicalize_name(wanted.name))
        assert version and version in wanted.specifier, f"run scripts/pin for {line}"
