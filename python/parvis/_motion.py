"""Predicting a target's motion, and planning one's own."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, each, finite, floats, map_rows, moment
from ._errors import InputError


@dataclass(frozen=True, eq=False)
class Estimate:
    """Where a `MotionTracker` expects its point. The covariance is the position's."""

    position: Array
    velocity: Array
    acceleration: Array
    covariance: Array


class MotionTracker:
    """The motion filter by which Parvis follows: Kalman filters, weighted by how they predict.

    `model` is what the point keeps constant: "velocity", "acceleration", "turn", "ballistic", or
    "auto", which mixes them and expects stops and bounces too.
    """

    def __init__(self, model: str = "auto") -> None:
        self._native = _native.MotionTracker(model)

    def update(self, time: float, position: ArrayLike, sigma: float) -> bool:
        """Takes a position with the time of its exposure, and each coordinate's standard deviation.

        False, with the estimate unchanged, for an outlier or one that comes too late.
        """
        if not sigma > 0:
            raise InputError(f"sigma must be above 0, found {sigma}")
        point = finite(position, (3,), "position").tolist()
        return self._native.update(moment(time, "time"), point, sigma)

    def predict(self, time: float) -> Estimate | None:
        """None before the first update."""
        found = self._native.predict(moment(time, "time"))
        if found is None:
            return None
        position, velocity, acceleration, covariance = (np.array(values) for values in found)
        return Estimate(position, velocity, acceleration, covariance.reshape(3, 3))


class Trajectory:
    """Leads to a goal that may change at any time, by cubics with no jump in position or velocity.

    It stands at `start` at time 0. The coordinates are up to six of any kind: a pose gives straight
    lines, and joint angles give arcs. Each limit is one number, or one for each coordinate.
    """

    def __init__(
        self, start: ArrayLike, *, max_speed: ArrayLike, max_acceleration: ArrayLike
    ) -> None:
        self._size = floats(start, "start").size
        speed = each(max_speed, self._size, "max_speed")
        acceleration = each(max_acceleration, self._size, "max_acceleration")
        if self._size == 0 or min(speed.min(), acceleration.min()) <= 0:
            raise InputError("a trajectory needs at least one coordinate, and limits above 0")
        place = finite(start, (self._size,), "start")
        self._native = _native.Planner(place.tolist(), speed.tolist(), acceleration.tolist())

    def move_to(self, time: float, goal: ArrayLike, velocity: ArrayLike = 0) -> float:
        """Plans again from `time` on, and returns the time of arrival.

        With a `velocity` it meets, and goes along with, a goal that is at `goal` at that time.
        """
        return self._native.move_to(
            moment(time, "time"),
            finite(goal, (self._size,), "goal").tolist(),
            each(velocity, self._size, "velocity").tolist(),
        )

    def at(self, time: ArrayLike) -> tuple[Array, Array, Array]:
        """The position, velocity and acceleration, at one time or at an array of them."""
        times = floats(time, "time")
        moment(float(np.abs(times).max(initial=0)), "time")
        motion = map_rows(self._native.at, times[..., np.newaxis], 3, self._size)
        return motion[..., 0, :], motion[..., 1, :], motion[..., 2, :]
