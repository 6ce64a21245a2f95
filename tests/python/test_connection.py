"""Scripts, in simulated time. tests/realtime has those that go by the wall clock."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose

import parvis

BLIND = {"task.type": "goal", "sim.camera.frames_per_s": 5}
COARSE = {"calibration.grid_mm": [125, 125, 112.5]}
Replays = Callable[[Path], bool]


def true_path(folder: Path | str) -> Any:
    log = parvis.load_run(folder).log
    return np.column_stack([log[f"true_tool_{axis}_mm"] for axis in "xyz"]) / 1000


def test_it_moves_straight_at_its_speed_and_grips(replays: Replays) -> None:
    with parvis.connect("delta-lab", BLIND, folder="out") as cell:
        cell.move_to([-0.1, 0, -0.35])
        cell.grip(True)
        start = cell.state
        cell.move_to([0.1, 0, -0.35], speed=0.2)
        end = cell.state
        assert cell.image(1).shape[2] == 3
    assert_allclose(end.position, [0.1, 0, -0.35], atol=1e-3)
    assert (end.gripping, end.busy, cell.objects) == (True, False, [])
    assert 1 < end.time - start.time < 1.4
    assert cell.outcome is not None
    assert cell.outcome.status == "done"
    log = parvis.load_run("out").log
    assert np.ptp(true_path("out")[log["t_s"] > start.time, 1:], axis=0).max() < 4e-3
    assert log["command_tool"][[0, -1]].tolist() == [0, 1]
    assert replays(Path("out"))


def test_what_it_cannot_do_is_refused_and_moves_nothing() -> None:
    with parvis.connect("delta-lab", BLIND, folder="out") as cell:
        refusals: list[tuple[Callable[[], object], type[parvis.Error], str]] = [
            (lambda: cell.move_to([0, 0, -350]), parvis.JobError, "in metres"),
            (lambda: cell.move_to([0.2, 0, -0.38]), parvis.JobError, "work box"),
            (lambda: cell.move_to([0, 0]), parvis.InputError, "3 finite"),
            (lambda: cell.move_to([0, 0, np.nan]), parvis.InputError, "3 finite"),
            (lambda: cell.move_to([0, 0, -0.35], speed=0), parvis.InputError, "speed"),
            (lambda: cell.wait(-1), parvis.InputError, "seconds"),
            (cell.follow, parvis.InputError, "task.type"),
            (cell.wait_for, parvis.InputError, "task.type"),
        ]
        for call, error, words in refusals:
            with pytest.raises(error, match=words):
                call()
        cell.wait(0.3)
    assert np.ptp(true_path("out"), axis=0).max() < 1e-3
    with pytest.raises(parvis.JobError, match="has ended"):
        cell.move_to([0, 0, -0.35])
    with pytest.raises(parvis.InputError, match="cannot lead"):
        parvis.connect("delta-teleop")


def test_a_script_that_raises_leaves_the_robot_holding_its_part() -> None:
    def script() -> None:
        with parvis.connect("delta-lab", BLIND, folder="out") as cell:
            cell.move_to([-0.1, 0, -0.35])
            cell.grip(True)
            cell.move_to([0.1, 0, -0.35], speed=0.2, wait=False)
            cell.wait(0.5)
            raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        script()
    run = parvis.load_run("out")
    assert run.summary["status"] == "stopped"
    assert abs(true_path("out")[-1, 0]) < 0.02
    assert (run.log["command_speed1_deg_s"][-1], run.log["command_tool"][-1]) == (0, 1)


def test_a_detectors_exception_comes_out_of_the_next_call() -> None:
    cells: list[parvis.Connection] = []
    with parvis.connect("delta-lab", COARSE, detector=lambda _: cells and cells[0].objects) as cell:
        cells.append(cell)
        with pytest.raises(parvis.InputError, match="a detector cannot call"):
            cell.wait(1)
        assert cell.close().status == "stopped"


def test_a_stop_by_the_guard_is_raised() -> None:
    weak = BLIND | {"sim.drive.speed_deg_s": 5}
    with (
        pytest.raises(parvis.DeviceError, match=r"jam|follow"),
        parvis.connect("delta-lab", weak) as cell,
    ):
        cell.move_to([0.1, 0.1, -0.48])


def test_it_follows_only_when_told(replays: Replays) -> None:
    with parvis.connect("delta-lab", COARSE | {"sim.motion": "circle"}, folder="out") as cell:
        cell.move_to([0, 0, -0.3])
        first = cell.wait_for(timeout=2)
        cell.wait(0.3)
        assert first is not None
        assert np.linalg.norm(cell.objects[0].position - first.position) > 0.01
        assert_allclose(cell.position, [0, 0, -0.3], atol=1e-3)
        cell.follow()
        cell.wait(1.5)
        state = cell.state
        cell.hold()
    log = parvis.load_run("out").log
    at = np.searchsorted(log["t_s"], state.time)
    assert state.busy
    assert_allclose(
        true_path("out")[at], [log[f"true_goal_{axis}_mm"][at] / 1000 for axis in "xyz"], atol=3e-3
    )
    assert replays(Path("out"))


def test_it_picks_from_a_belt_only_what_it_is_told_to(replays: Replays) -> None:
    with parvis.connect("delta-pick", {"sim.attempts": 6}, folder="out") as cell:
        with pytest.raises(parvis.InputError, match="no label 'rde'"):
            cell.wait_for("rde")
        first = cell.wait_for(timeout=10)
        assert first is not None
        assert cell.pick(first)
        assert cell.pick(first).outcome == "lost"
        second = cell.wait_for(timeout=10)
        assert second is not None
        assert cell.pick(second, bin="red" if second.label != "red" else "green")
        cell.wait(6)
    attempts = parvis.load_run("out").attempts
    outcomes = dict(zip(attempts["object"], attempts["outcome"], strict=True))
    assert (outcomes.pop(first.id), outcomes.pop(second.id)) == ("placed", "wrong_bin")
    assert set(outcomes.values()) == {"not_ordered"}
    assert replays(Path("out"))
