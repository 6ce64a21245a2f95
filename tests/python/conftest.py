import json
import os
import subprocess
from collections.abc import Callable
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def replays() -> Callable[[Path], bool]:
    """Whether the program gets exactly a run's commands from its inputs, and can report on it."""

    def check(folder: Path) -> bool:
        program = os.environ["PARVIS"]
        subprocess.check_output([program, "report", folder])
        result = json.loads(subprocess.check_output([program, "replay", folder, "--json"]))
        return bool(result["ticks"] > 0 and result["max_command_difference"] == 0)

    return check
