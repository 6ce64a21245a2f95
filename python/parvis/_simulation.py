"""The simulator, step by step."""

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, Image, Overrides, PathLike, finite, moment, settings, span


@dataclass(frozen=True, eq=False)
class Frame:
    """A picture (height x width x 3, BGR, read-only), and the time that its camera stamps on it."""

    time: float
    image: Image


class Simulation:
    """A cell's simulated world with no controller and no Guard, for trying your own.

    Time starts at 0 and passes only in `step`. The true robot differs a little from the cell's
    [robot], as a built one does; what is named `true_` is for scoring, not for control. Robots and
    cameras are counted in the cell file's order.
    """

    def __init__(self, cell: PathLike, overrides: Overrides = None) -> None:
        self._native = _native.Simulation(os.fsencode(cell), settings(overrides))

    @property
    def time(self) -> float:
        """In simulated seconds."""
        return self._native.now()

    def step(self, seconds: float) -> None:
        """Lets time pass under the last command."""
        left = span(moment(seconds, "seconds"), "seconds")
        while left > 0:  # in pieces, between which Ctrl-C is heard
            self._native.step(min(left, 1))
            left -= 1

    def mode(self, robot: int = 0) -> str:
        """The cell's `drive.mode`: "position", "velocity" or "torque"."""
        return ("position", "velocity", "torque")[self._native.mode(robot)]

    def command(self, values: ArrayLike, *, grip: bool = False, robot: int = 0) -> None:
        """Gives each motor an angle, a speed or a torque, by its `mode`."""
        shape = (len(self._native.true_pose(robot)),)
        self._native.command(robot, finite(values, shape, "values").tolist(), grip)

    def joints(self, robot: int = 0) -> Array:
        """What the encoders read."""
        return np.array(self._native.joints(robot))

    def frames(self, camera: int = 0) -> list[Frame]:
        """Those that the camera has delivered since the last call, of the last second at most."""
        frames = []
        while (frame := self._native.next_frame(camera)) is not None:
            frames.append(Frame(frame.time(), np.asarray(frame)))
        return frames

    def true_pose(self, robot: int = 0) -> Array:
        """Where the platform really is."""
        return np.array(self._native.true_pose(robot))

    def true_goal(self) -> Array | None:
        """Where the platform's centre should be, if the cell has a target to follow."""
        goal = self._native.true_goal()
        return None if goal is None else np.array(goal)

    def true_pixel(self, point: ArrayLike, camera: int = 0) -> Array:
        """Where a camera now sees a point."""
        return np.array(self._native.true_pixel(finite(point, (3,), "point").tolist(), camera))
