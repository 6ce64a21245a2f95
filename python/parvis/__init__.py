"""Parallel robots that follow, pick and catch what their cameras see.

Units are metres, radians and seconds. Poses and points are in the robot's base frame, with z up.
A function that takes one pose, point or pixel also takes an array of them along its last axis.
Where there is no answer, one gives None and an array gives a row of NaN.

    with parvis.connect("delta-table") as cell:
        while part := cell.wait_for(timeout=5):
            cell.pick(part)
"""

from . import _native
from ._camera import Camera, triangulate
from ._connection import Connection, Object, Pick, State, connect
from ._detector import Detection
from ._errors import DeviceError, Error, InputError, JobError
from ._motion import Estimate, MotionTracker, Trajectory
from ._robot import Calibration, Delta, Masses, Planar3Rrr, Robot, load_robot
from ._run import Outcome, Run, load_run, run
from ._simulation import Frame, Simulation

__version__: str = _native.version

__all__ = [
    "Calibration",
    "Camera",
    "Connection",
    "Delta",
    "Detection",
    "DeviceError",
    "Error",
    "Estimate",
    "Frame",
    "InputError",
    "JobError",
    "Masses",
    "MotionTracker",
    "Object",
    "Outcome",
    "Pick",
    "Planar3Rrr",
    "Robot",
    "Run",
    "Simulation",
    "State",
    "Trajectory",
    "connect",
    "load_robot",
    "load_run",
    "run",
    "triangulate",
]
