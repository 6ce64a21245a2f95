"""Running a cell's own task, and reading what a run leaves."""

import json
import logging
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import Overrides, PathLike, settings
from ._detector import Detector, DetectorThread
from ._errors import InputError

Table = dict[str, NDArray[Any]]

_TEXT_COLUMNS = {"target", "camera", "role", "kind", "outcome", "believed", "why"}


@dataclass(frozen=True)
class Outcome:
    """How a run ended."""

    status: str
    """One of "done"; "failed" if the job was not; "error" for bad input on the way; "stopped"."""
    message: str
    """Why, unless it is done."""
    folder: Path
    """The run folder, for `load_run`, `parvis report` and `parvis replay`."""
    rms_error: float | None
    """In metres, of a task that follows a target or a path."""
    warnings: list[str]


def outcome_of(native: _native.Outcome) -> Outcome:
    end, message, folder, rms_error, warnings = native.fields()
    for warning in warnings:
        logging.getLogger("parvis").warning("%s", warning)
    status = ("done", "failed", "error", "stopped")[end]
    return Outcome(
        status, message.decode(errors="replace"), Path(os.fsdecode(folder)), rms_error, warnings
    )


def request_for(
    cell: PathLike, overrides: Overrides, folder: PathLike | None, detector: DetectorThread
) -> _native.Request:
    place = None if folder is None else os.fsencode(folder)
    return _native.Request(os.fsencode(cell), settings(overrides), place, detector.exchange)


def run(
    cell: PathLike,
    overrides: Overrides = None,
    *,
    folder: PathLike | None = None,
    detector: Detector | None = None,
) -> Outcome:
    """Does what `parvis run --yes` does: a real robot moves without a question.

    `cell` is a file or a preset's name, and `overrides` such as {"sim.seed": 3} change its keys.
    `folder` must be new or empty; by default it is a new one under runs/.

    `detector` takes the place of the cell's [target]. It gets each image (height x width x 3, BGR,
    read-only) on a thread of its own, and returns `Detection`s or Ultralytics results.

    What goes wrong before the task starts is raised. After that the robot is brought to rest and
    the outcome says why; only Ctrl-C and the detector's own exceptions are then raised.
    """
    thread = DetectorThread(detector)
    try:
        native = _native.run(request_for(cell, overrides, folder, thread), thread.exchange)
    finally:
        thread.close()
    thread.raise_error()
    return outcome_of(native)


class Run:
    """A run folder. Each table maps its columns' names, which state their units, to arrays.

    A blank number is NaN, and a table that the run did not write is empty.
    """

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        if not (self.folder / "log.csv").is_file():
            raise InputError(f"{self.folder}: is not a run folder: it has no log.csv")

    @cached_property
    def summary(self) -> dict[str, Any]:
        """summary.json; empty for a run that was killed or is still going."""
        path = self.folder / "summary.json"
        try:
            summary = json.loads(path.read_bytes()) if path.exists() else {}
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: {error}") from None
        if not isinstance(summary, dict):
            raise InputError(f"{path}: is not a run's summary")
        return summary

    @cached_property
    def log(self) -> Table:
        """A row for each tick."""
        return self._table("log.csv")

    @cached_property
    def sightings(self) -> Table:
        """A row for each object in each frame."""
        return self._table("sightings.csv")

    @cached_property
    def attempts(self) -> Table:
        """A row for each part or catch."""
        return self._table("attempts.csv")

    def _table(self, name: str) -> Table:
        if not (self.folder / name).exists():
            return {}
        path = os.fsencode(self.folder / name)
        wanted = [
            (heading, heading in _TEXT_COLUMNS or heading.endswith(("guard", "reason")))
            for heading in _native.log_headings(path)
        ]
        table: Table = {}
        for (heading, text), (data, words) in zip(
            wanted, _native.read_log_columns(path, wanted), strict=True
        ):
            table[heading] = np.frombuffer(data, np.float64)
            if text:
                texts = np.array([word.decode(errors="replace") for word in words], dtype=str)
                table[heading] = texts[table[heading].astype(np.intp)]
        return table


def load_run(folder: PathLike) -> Run:
    """Opens a run folder, also one of a run that was killed: `load_run("out").log["error_mm"]`."""
    return Run(folder)
