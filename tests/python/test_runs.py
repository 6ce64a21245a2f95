"""Detectors, run folders and the simulator."""

import os
import runpy
import shutil
import threading
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose

import parvis
from parvis._detector import detections_in

SOURCE = Path(__file__).parents[2]
# A coarse grid keeps the calibration short.
QUICK = {"calibration.grid_mm": [125, 125, 112.5], "task.duration_s": 2}
detect_ball = runpy.run_path(str(SOURCE / "examples/python/follow_ball.py"))["detect"]


def yolo_result(rows: Any, scores: Any, classes: Any, *, oriented: bool = False) -> Any:
    """With those members of Ultralytics' Results that describe boxes."""
    boxes = SimpleNamespace(conf=np.array(scores), cls=np.array(classes, dtype=float))
    setattr(boxes, "xywhr" if oriented else "xywh", np.array(rows))
    names = {0: "ball", 1: "cup"}
    return SimpleNamespace(
        names=names, boxes=None if oriented else boxes, obb=boxes if oriented else None
    )


def test_a_python_detector_follows_nearly_as_well_as_the_built_in_one() -> None:
    threads = set()

    def detect(image: Any) -> Any:
        threads.add(threading.current_thread().name)
        assert (image.ndim, image.shape[2], image.dtype) == (3, 3, np.uint8)
        assert not image.flags.writeable
        return detect_ball(image)

    own = parvis.run("delta-lab", QUICK, folder="own", detector=detect)
    built_in = parvis.run("delta-lab", QUICK)
    assert (own.status, own.folder, threads) == ("done", Path("own"), {"parvis-detector"})
    assert own.rms_error is not None
    assert built_in.rms_error is not None
    assert own.rms_error < 2 * built_in.rms_error
    assert parvis.load_run("own").summary["rms_error_mm"] == pytest.approx(1000 * own.rms_error)


def test_of_ultralytics_results_the_targets_class_is_followed() -> None:
    def model(image: Any) -> Any:
        balls = [[d.u + 0.5, d.v + 0.5, 2 * d.radius, 2 * d.radius] for d in detect_ball(image)]
        return [
            yolo_result(
                [[100, 100, 20, 20], *balls], [0.9] + [0.5] * len(balls), [1] + [0] * len(balls)
            )
        ]

    outcome = parvis.run("delta-lab", QUICK | {"target.class": "ball"}, detector=model)
    assert outcome.rms_error is not None
    assert outcome.rms_error < 2e-3
    sightings = parvis.load_run(outcome.folder).sightings
    assert set(sightings["score"][sightings["role"] == "target"]) == {0.5}


def test_labels_choose_the_bins() -> None:
    def detect(image: Any) -> Any:
        """Each patch of a colour, under the next colour's name."""
        planes = [image[::2, ::2, i].astype(np.int16) for i in range(3)]
        for i, label in enumerate(("green", "red", "blue")):
            v, u = 2 * np.argwhere(planes[i] - 60 > np.maximum(planes[i - 1], planes[i - 2])).T
            while len(u) > 0:
                near = np.hypot(u - u[0], v - v[0]) < 40
                radius = 2 * np.sqrt(near.sum() / np.pi)
                yield parvis.Detection(u[near].mean(), v[near].mean(), radius, label=label)
                u, v = u[~near], v[~near]

    keys = {"sim.attempts": 3, "sim.camera.frames_per_s": 30}
    attempts = parvis.load_run(parvis.run("delta-pick", keys, detector=detect).folder).attempts
    assert attempts["outcome"].tolist() == ["wrong_bin"] * 3
    assert attempts["error_mm"].max() < 3


def test_an_oriented_box_gives_the_angle_of_its_length() -> None:
    result = yolo_result(
        [[50, 60, 10, 40, 0.25], [5, 5, 0, 3, 0]], [0.8, 0.3], [1, 0], oriented=True
    )
    (cup,) = detections_in(iter([result]))
    assert (cup.u, cup.v, cup.label, cup.length, cup.width) == (49.5, 59.5, "cup", 40, 10)
    assert cup.angle == pytest.approx(0.25 + np.pi / 2)
    assert list(detections_in([yolo_result([], [], []), None])) == []
    with pytest.raises(parvis.InputError, match="not float"):
        list(detections_in([(1.0, 2.0, 3.0)]))


def test_a_detector_that_raises_has_the_robot_braked_first() -> None:
    calls = iter(range(40))

    def detect(image: Any) -> Any:
        if next(calls, None) is None:
            raise ZeroDivisionError("mine")
        return detect_ball(image)

    with pytest.raises(ZeroDivisionError, match="mine"):
        parvis.run("delta-lab", QUICK, folder="out", detector=detect)
    run = parvis.load_run("out")
    assert run.summary["status"] == "stopped"
    assert "ZeroDivisionError" in run.summary["message"]
    speed = np.abs([run.log[f"command_speed{i}_deg_s"] for i in (1, 2, 3)]).max(axis=0)
    assert speed.max() > 5
    assert speed[-1] == 0


def test_a_detection_that_is_not_finite_ends_the_run() -> None:
    outcome = parvis.run("delta-lab", QUICK, detector=lambda _: parvis.Detection(np.nan, 1, 5))
    assert outcome.status == "error"
    assert "must be finite" in outcome.message


@pytest.mark.parametrize(
    "folder", sorted(SOURCE.glob("tests/released/*/runs/*")), ids=os.path.basename
)
def test_a_released_run_loads_as_numpy_reads_it(folder: Path) -> None:
    run = parvis.load_run(folder)
    plain: Any = np.genfromtxt(folder / "log.csv", delimiter=",", names=True)
    assert tuple(run.log) == plain.dtype.names
    for name in ("t_s", "q2_deg", "error_mm"):
        assert_allclose(run.log[name], plain[name], rtol=0)
    assert set(run.log["guard"]) <= {"free", "limiting", "waiting"}
    assert (
        len(run.sightings["role"]) == len((folder / "sightings.csv").read_text().splitlines()) - 1
    )
    assert (folder / "attempts.csv").exists() == bool(run.attempts)


def test_a_killed_run_loads_and_a_damaged_one_is_named() -> None:
    Path("run").mkdir()
    log = Path(shutil.copy(next(SOURCE.glob("tests/released/*/runs/pick/log.csv")), "run"))
    lines = log.read_text().splitlines(keepends=True)
    log.write_text("".join(lines[:10]) + lines[10][:30])
    run = parvis.load_run("run")
    assert (len(run.log["t_s"]), run.summary, run.sightings) == (9, {}, {})
    log.write_text("".join(lines[:3]) + "x" + lines[3])
    with pytest.raises(parvis.InputError, match=r"log\.csv:4"):
        _ = parvis.load_run("run").log


def test_a_controller_of_ones_own_steps_the_simulator() -> None:
    sim, robot = (
        parvis.Simulation("delta-lab", {"sim.motion": "static"}),
        parvis.load_robot("delta-lab"),
    )
    goal = np.array([0.08, -0.06, -0.33])
    q = robot.inverse(goal)
    assert q is not None
    assert sim.mode() == "velocity"
    for _ in range(90):
        sim.command(8 * (q - sim.joints()))
        sim.step(0.01)
    assert sim.time == pytest.approx(0.9)
    assert np.linalg.norm(sim.true_pose() - goal) < 5e-3

    frames = sim.frames()
    assert sim.frames() == []
    assert 0.7 < frames[-1].time < 0.9
    target = sim.true_goal()
    assert target is not None
    (ball,) = detect_ball(frames[-1].image)
    assert_allclose([ball.u, ball.v], sim.true_pixel(np.add(target, [0, 0, -0.08])), atol=1)
