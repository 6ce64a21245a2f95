"""Builds the wheel for `pip install`, by PEP 517.

It needs nothing from a package index, so Debian's packages suffice. The wheel holds the package
and the program, and links to this system's libraries: it is not for other machines.
"""

import base64
import hashlib
import io
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VERSION = re.findall(r"project\(parvis VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0]
STEM = f"parvis-{VERSION}"
PYTHON = f"cp{sys.version_info.major}{sys.version_info.minor}"
TAG = f"{PYTHON}-{PYTHON}{sys.abiflags}-{sysconfig.get_platform().replace('-', '_')}"


def _metadata() -> bytes:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = [
        "Metadata-Version: 2.1",
        "Name: parvis",
        f"Version: {VERSION}",
        f"Summary: {project['description']}",
        f"License: {project['license']['text']}",
        f"Requires-Python: {project['requires-python']}",
        *(f"Requires-Dist: {needed}" for needed in project["dependencies"]),
    ]
    return "\n".join([*lines, ""]).encode()


def _dist_info() -> dict[str, bytes]:
    wheel = f"Wheel-Version: 1.0\nGenerator: parvis\nRoot-Is-Purelib: false\nTag: {TAG}\n"
    files = {
        "METADATA": _metadata(),
        "WHEEL": wheel.encode(),
        "LICENSE": (ROOT / "LICENSE").read_bytes(),
    }
    return {f"{STEM}.dist-info/{name}": data for name, data in files.items()}


def _build() -> dict[str, bytes]:
    """Builds in build/, so that a checkout's earlier work is used again."""
    if not all(shutil.which(tool) for tool in ("cmake", "ninja", "npm")):
        sys.exit(
            "Parvis needs its build tools and libraries: run 'scripts/install build' in a checkout"
        )
    # The interpreter itself, which outlasts the virtual environment.
    python = os.path.realpath(sys.executable)
    if subprocess.call([ROOT / "scripts/build", f"-DPARVIS_PYTHON={python}", "parvis", "python"]):
        sys.exit("The build failed. If a library is missing, 'scripts/install build' installs it")

    native = f"_native{sysconfig.get_config_var('EXT_SUFFIX')}"
    paths = {f"parvis/{path.name}": path for path in (ROOT / "python/parvis").glob("*.*")}
    paths[f"parvis/{native}"] = ROOT / "build/python/parvis" / native
    paths[f"{STEM}.data/scripts/parvis"] = ROOT / "build/parvis"
    return {name: path.read_bytes() for name, path in sorted(paths.items())}


def _record(name: str, data: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(data)}\n"


def prepare_metadata_for_build_wheel(
    metadata_directory: str, config_settings: object = None
) -> str:
    """Lets pip find a missing dependency before the long build, not after it."""
    for name, data in _dist_info().items():
        path = Path(metadata_directory, name)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(data)
    return f"{STEM}.dist-info"


def build_wheel(
    wheel_directory: str, config_settings: object = None, metadata_directory: str | None = None
) -> str:
    files = _build() | _dist_info()
    record = f"{STEM}.dist-info/RECORD"
    files[record] = ("".join(_record(*file) for file in files.items()) + f"{record},,\n").encode()
    name = f"{STEM}-{TAG}.whl"
    with zipfile.ZipFile(Path(wheel_directory, name), "w") as wheel:
        for path, data in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = (0o100755 if "/scripts/" in path else 0o100644) << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return name


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    """What git tracks."""
    tracked = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, text=True)
    name = f"{STEM}.tar.gz"
    with tarfile.open(Path(sdist_directory, name), "w:gz") as archive:
        for path in tracked.split("\0")[:-1]:
            archive.add(ROOT / path, f"{STEM}/{path}")
        metadata = _metadata()
        entry = tarfile.TarInfo(f"{STEM}/PKG-INFO")
        entry.size = len(metadata)
        archive.addfile(entry, io.BytesIO(metadata))
    return name
