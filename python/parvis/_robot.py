"""Kinematics, dynamics and kinematic calibration."""

import os
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import (
    Array,
    Overrides,
    PathLike,
    answer,
    each,
    finite,
    rows,
    settings,
    side_by_side,
)
from ._errors import InputError


@dataclass(frozen=True, kw_only=True)
class Masses:
    """What the motors work against, in SI units. Each link is a thin, uniform rod."""

    crank: float = 0
    """Each upper arm, or proximal link."""
    rod: float = 0
    """Each forearm (a pair of rods together), or distal link."""
    platform: float = 0
    payload: float = 0
    platform_inertia: float = 0
    """About z, with the payload's."""
    rotor_inertia: float = 0
    """Of each motor and its gears, as felt at the joint."""
    viscous_friction: float = 0
    dry_friction: float = 0
    gravity: tuple[float, float, float] = (0, 0, -9.81)


@dataclass(frozen=True, eq=False)
class Calibration:
    """What `Robot.calibrate` found. The errors are RMS distances from the samples."""

    robot: "Robot"
    overrides: list[str]
    """The fitted dimensions, as `run` and `connect` take them."""
    frame: Array
    """The 4 x 4 pose of the instrument's frame in the base frame."""
    error_before: float
    error_after: float
    """Of models that were fitted without the sample in question."""
    outliers: list[int]
    warnings: list[str]


class Robot:
    """A parallel robot's model. `Delta`, `Planar3Rrr` and `load_robot` make one.

    A pose has one number for each of `axes`. Joint angles are as the encoders read them.
    """

    def __init__(self, native: _native.Robot, masses: Masses | None = None) -> None:
        self._native = native
        self.axes: tuple[str, ...] = tuple(("x", "y", "z", "phi")[i] for i in native.axes())
        self.masses = masses

    def inverse(self, pose: ArrayLike) -> Array | None:
        """The joint angles; none out of reach. Joint limits are not applied."""
        n = len(self.axes)
        return answer(self._native.inverse, rows(pose, n, "pose"), n)

    def forward(self, joints: ArrayLike) -> Array | None:
        """The pose in the robot's own assembly; none if the legs cannot meet."""
        n = len(self.axes)
        return answer(self._native.forward, rows(joints, n, "joints"), n)

    def jacobian(self, pose: ArrayLike) -> Array | None:
        """The matrix J for which the pose's velocity is `J @ joint_velocity`."""
        n = len(self.axes)
        columns = answer(self._native.jacobian, rows(pose, n, "pose"), n, n)
        return None if columns is None else columns.swapaxes(-1, -2)

    def singularity_distance(self, pose: ArrayLike) -> Array | None:
        """How far the pose is from a serial and from a parallel singularity: 0 on it, 1 at best."""
        return answer(self._native.singularity_distance, rows(pose, len(self.axes), "pose"), 2)

    def torques(
        self,
        pose: ArrayLike,
        velocity: ArrayLike | None = None,
        acceleration: ArrayLike | None = None,
    ) -> Array | None:
        """Inverse dynamics: the motors' torques for this motion of the platform, by `masses`."""
        if self.masses is None:
            raise InputError("torques need the robot's masses: set robot.masses = Masses(...)")
        n = len(self.axes)
        *values, gravity = astuple(self.masses)
        motion = side_by_side(
            rows(pose, n, "pose"),
            rows(np.zeros(n) if velocity is None else velocity, n, "velocity"),
            rows(np.zeros(n) if acceleration is None else acceleration, n, "acceleration"),
        )
        masses = finite([*values, *gravity], (11,), "masses").tolist()
        return answer(partial(self._native.torques, masses), motion, n)

    def calibrate(
        self, joints: ArrayLike, poses: ArrayLike, *, free_frame: bool = False
    ) -> Calibration:
        """Fits the link lengths and joint zeros to poses that were measured at these joint angles.

        Spread some 50 samples or more over the workspace. With `free_frame` the poses are in an
        instrument's own frame, which is found too. Raises JobError unless cross-validation shows
        the result to be clearly better than this robot.
        """
        n = len(self.axes)
        native, overrides, frame, before, after, outliers, warnings = self._native.calibrate(
            rows(joints, n, "joints").reshape(-1, n).tolist(),
            rows(poses, n, "poses").reshape(-1, n).tolist(),
            free_frame,
        )
        robot = Robot(native, self.masses)
        return Calibration(
            robot, overrides, np.reshape(frame, (4, 4)).T, before, after, outliers, warnings
        )


class Delta(Robot):
    """A rotary Delta. Each dimension is one number, or one for each of the three arms.

    The origin is the centre of the motor axes, and the platform hangs below. At angle 0 an upper
    arm is level; positive is down. The radii reach from a centre to the motors' axes, and to the
    rods' joints. An arm's true angle is its reading plus `joint_zero`. A wrist adds the axis phi.
    """

    def __init__(
        self,
        *,
        base_radius: ArrayLike,
        platform_radius: ArrayLike,
        upper_arm: ArrayLike,
        forearm: ArrayLike,
        azimuth: ArrayLike = (0, 2 * np.pi / 3, 4 * np.pi / 3),
        joint_zero: ArrayLike = 0,
        wrist: bool = False,
        masses: Masses | None = None,
    ) -> None:
        arms = np.column_stack(
            [
                each(base_radius, 3, "base_radius"),
                each(platform_radius, 3, "platform_radius"),
                each(upper_arm, 3, "upper_arm"),
                each(forearm, 3, "forearm"),
                finite(azimuth, (3,), "azimuth"),
                each(joint_zero, 3, "joint_zero"),
            ]
        )
        super().__init__(_native.Robot.delta(arms.tolist(), wrist), masses)


class Planar3Rrr(Robot):
    """Three two-link legs that move and turn a platform in the plane z = 0.

    `base` holds the motors' x and y, and `platform` those of the last joints in the platform's own
    frame. `elbows` says where each lies, looking from its motor to the platform: "left" or "right".
    """

    def __init__(
        self,
        *,
        base: ArrayLike,
        platform: ArrayLike,
        proximal: ArrayLike,
        distal: ArrayLike,
        elbows: str | Sequence[str] = "left",
        joint_zero: ArrayLike = 0,
        masses: Masses | None = None,
    ) -> None:
        sides = [elbows] * 3 if isinstance(elbows, str) else list(elbows)
        if len(sides) != 3 or not set(sides) <= {"left", "right"}:
            raise InputError(
                f'elbows must be "left" or "right", or three of them, found {elbows!r}'
            )
        legs = np.column_stack(
            [
                finite(base, (3, 2), "base"),
                finite(platform, (3, 2), "platform"),
                each(proximal, 3, "proximal"),
                each(distal, 3, "distal"),
                np.array(sides) == "right",
                each(joint_zero, 3, "joint_zero"),
            ]
        )
        super().__init__(_native.Robot.planar(legs.tolist()), masses)


def load_robot(cell: PathLike, overrides: Overrides = None) -> Robot:
    """The [robot] of a cell file or preset, with its masses."""
    native, m = _native.Robot.load(os.fsencode(cell), settings(overrides))
    masses = Masses(
        crank=m[0],
        rod=m[1],
        platform=m[2],
        payload=m[3],
        platform_inertia=m[4],
        rotor_inertia=m[5],
        viscous_friction=m[6],
        dry_friction=m[7],
        gravity=(m[8], m[9], m[10]),
    )
    return Robot(native, masses)
