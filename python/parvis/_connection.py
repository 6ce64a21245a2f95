"""A running cell that does what a script tells it."""

import math
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import TracebackType

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, Image, Overrides, PathLike, floats, span
from ._detector import Detector, DetectorThread
from ._errors import DeviceError, Error, InputError, JobError
from ._run import Outcome, outcome_of, request_for


@dataclass(frozen=True, eq=False)
class Object:
    """Something that the cell keeps track of, as it believed it to be when asked."""

    id: int
    label: str
    """Under a pick task, the name of its class's bin, or "unknown". Otherwise "target"."""
    position: Array
    """Of the target's centre, or of the middle of a part's top."""
    velocity: Array
    angle: float | None
    """Of its length, about z from +x."""
    pixel: tuple[float, float] | None
    """Where the first camera sees a part."""


@dataclass(frozen=True, eq=False)
class State:
    """What the controller believes at one tick. None of it is a simulator's truth."""

    time: float
    pose: Array
    """Of the platform, by the encoders: a number for each of the robot's axes."""
    position: Array
    """Of the platform's centre: x, y and z."""
    joints: Array
    gripping: bool
    busy: bool
    """A move or a pick is under way, or it follows."""
    ended: bool
    """The run is over: by `close`, `task.duration_s` or a recording's end."""
    error: float | None
    """From tool to goal, as last measured."""
    guard: str
    """This and `reason` are as in a run's log."""
    reason: str
    objects: list[Object]


@dataclass(frozen=True)
class Pick:
    """How a pick ended. It is true if the part was placed."""

    placed: bool
    verified: bool
    """A sensor or the camera bears `placed` out."""
    outcome: str
    """As in attempts.csv: "placed", "not_gripped", "too_late" and so on."""
    message: str

    def __bool__(self) -> bool:
        return self.placed


def _object(fields: "_native.ObjectFields") -> Object:
    number, label, position, velocity, angle, pixel = fields
    return Object(number, label, np.array(position), np.array(velocity), angle, pixel)


def _end(native: _native.Connection, detector: DetectorThread, by_stop: bool) -> _native.Outcome:
    # A simulated tick may be waiting for the detector.
    if detector.exchange is not None:
        detector.exchange.close("")
    try:
        return native.end(by_stop)
    finally:
        detector.close()


class Connection:
    """A running cell of one robot, simulated or real. `connect` makes one.

    The loop and the Guard go on in C++, and never wait for Python. The robot moves only when told
    to, and a new motion replaces the last. A stop by the Guard ends the run: every call then raises
    DeviceError, with its cause.
    """

    def __init__(self, native: _native.Connection, detector: DetectorThread) -> None:
        self._native = native
        self._detector = detector
        self._abandon = weakref.finalize(self, _end, native, detector, True)
        self.outcome: Outcome | None = None
        """How the run ended, once it is closed."""

    @contextmanager
    def _running(self) -> Iterator[_native.Connection]:
        # A simulated tick waits for the detector, and the watchdog would take it for the script.
        if self._detector.is_caller():
            raise InputError("a detector cannot call its connection")
        try:
            yield self._native
        except Error:
            self._detector.raise_error()
            raise

    @property
    def state(self) -> State:
        """The newest. In simulated time each look takes one tick, so a loop that polls ends."""
        with self._running() as native:
            time, pose, position, joints, gripping, busy, ended, error, guard, reason, objects = (
                native.state()
            )
        return State(
            time,
            np.array(pose),
            np.array(position),
            np.array(joints),
            gripping,
            busy,
            ended,
            error,
            guard,
            reason,
            [_object(fields) for fields in objects],
        )

    @property
    def position(self) -> Array:
        """The platform's centre, by the encoders."""
        return self.state.position

    @property
    def objects(self) -> list[Object]:
        """What the cell keeps track of. On a table, those of the last look: see `wait_for`."""
        return self.state.objects

    def image(self, camera: int = 0) -> Image:
        """A camera's newest picture, counted in the cell file's order: BGR, read-only."""
        with self._running() as native:
            return np.asarray(native.frame(camera))

    def move_to(self, pose: ArrayLike, speed: float | None = None, *, wait: bool = True) -> None:
        """Takes the platform there in a straight line. A last coordinate phi may be left out.

        `speed` is in m/s; without one the joints keep to `guard.slow_speed_deg_s`. Raises JobError
        if the pose is out of reach or of the work box, or the robot gets no nearer. With
        `wait=False` it returns as the robot sets off.
        """
        goal = floats(pose, "pose")
        if goal.ndim != 1:
            raise InputError(f"a move takes one pose, found the shape {goal.shape}")
        with self._running() as native:
            native.move(goal.tolist(), speed, wait)

    def follow(self, seconds: float | None = None) -> None:
        """Follows the target for so long and holds; or, without a time, sets off and returns."""
        duration = None if seconds is None else span(seconds, "seconds")
        with self._running() as native:
            native.follow()
            if duration is not None:
                native.wait(duration)
                native.hold()

    def hold(self) -> None:
        """Brakes, and returns when the robot stands."""
        with self._running() as native:
            native.hold()

    def grip(self, on: bool) -> None:
        """Switches the gripper or suction cup. It returns at once: `wait` for it to close."""
        with self._running() as native:
            native.grip(on)

    def wait(self, seconds: float) -> None:
        """Lets the cell's time pass. Use it in place of `time.sleep`."""
        with self._running() as native:
            native.wait(span(seconds, "seconds"))

    def wait_for(self, label: str | None = None, *, timeout: float = math.inf) -> Object | None:
        """The oldest object in view that `pick` has not tried; None after `timeout`.

        Without a label it is of any but "unknown", which a part may have until it has been seen
        well. Under a pick task the robot first goes out of the camera's way.
        """
        with self._running() as native:
            fields = native.wait_for_object(span(timeout, "timeout"), label or "")
        return None if fields is None else _object(fields)

    def pick(self, part: Object, bin: str | None = None) -> Pick:
        """Takes a part, lying or moving, to its class's bin or to the one named.

        It returns when the outcome is known. A miss is an outcome, not an exception.
        """
        with self._running() as native:
            return Pick(*native.pick(part.id, bin or ""))

    def close(self) -> Outcome:
        """Brings the robot to rest, parks it if it needs that, and completes the run folder."""
        outcome = self._finish(by_stop=False)
        self._detector.raise_error()
        return outcome

    def _finish(self, *, by_stop: bool) -> Outcome:
        if self.outcome is None:
            self._abandon.detach()
            self.outcome = outcome_of(_end(self._native, self._detector, by_stop))
        return self.outcome

    def __enter__(self) -> "Connection":
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        """After an exception the robot brakes, and holds where it is. A bad end is raised."""
        if kind is not None:
            self._finish(by_stop=True)
        elif self.outcome is None and (outcome := self.close()).status != "done":
            errors = {"failed": JobError, "error": InputError, "stopped": DeviceError}
            raise errors[outcome.status](outcome.message)


def connect(
    cell: PathLike,
    overrides: Overrides = None,
    *,
    folder: PathLike | None = None,
    detector: Detector | None = None,
    watchdog: float = 0.5,
    real_time: bool = False,
) -> Connection:
    """Starts a cell, for use in a `with`. A real robot is switched on and homed without a question.

    The first four arguments are those of `run`. A cell whose task is "follow" can `follow`, one
    whose task is "pick" can `pick`, and any can move and grip.

    A motion that goes on between calls is braked if none comes for `watchdog` seconds. The next
    call then raises JobError.

    Simulated time passes only within the calls, so a script gives the same run each time. With
    `real_time` it keeps to the wall clock instead, as a real cell does.
    """
    thread = DetectorThread(detector)
    try:
        request = request_for(cell, overrides, folder, thread)
        native = _native.connect(request, thread.exchange, span(watchdog, "watchdog"), real_time)
    except BaseException:
        thread.close()
        thread.raise_error()
        raise
    return Connection(native, thread)
