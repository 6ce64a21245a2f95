"""A script that hangs or is interrupted, by the wall clock."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

import pytest

import parvis

BLIND = {"task.type": "goal", "sim.camera.frames_per_s": 5}


def soon(condition: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def test_a_silent_script_has_the_robot_braked(tmp_path: Path) -> None:
    with parvis.connect("delta-lab", BLIND, folder=tmp_path, real_time=True, watchdog=0.3) as cell:
        start = cell.position
        cell.move_to([0.1, 0.1, -0.3], speed=0.05, wait=False)
        time.sleep(1.5)
        with pytest.raises(parvis.JobError, match=r"no call for 0\.3 s"):
            cell.wait(0)
        assert 0.002 < abs(cell.position - start).max() < 0.025
        cell.move_to(start, speed=0.02)  # a call that waits is no silence
        time.sleep(0.4)  # nor is a pause while the robot stands
        assert not cell.state.busy


@pytest.mark.parametrize(
    "script",
    [
        f"with parvis.connect('delta-lab', {BLIND}, folder='out', real_time=True) as cell:\n"
        "  cell.move_to([0.1, 0.1, -0.3], speed=0.001)",
        f"cell = parvis.connect('delta-lab', {BLIND}, folder='out')\ncell.wait(1e6)",
        "parvis.run('delta-lab', {'calibration.grid_mm': [125, 125, 112.5]}, folder='out',"
        " detector=lambda image: time.sleep(1e6))",
    ],
    ids=["in a move", "never closed", "with a hung detector"],
)
def test_ctrl_c_stops_the_run_in_good_order(script: str, tmp_path: Path) -> None:
    command = [sys.executable, "-c", f"import parvis, time\n{script}"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as python:
        try:
            assert soon((tmp_path / "out/log.csv").exists)
            time.sleep(0.5)
            python.send_signal(signal.SIGINT)
            assert python.communicate(timeout=10)[1].rstrip().endswith("KeyboardInterrupt")
        finally:
            python.kill()
    run = parvis.load_run(tmp_path / "out")
    assert run.summary["status"] == "stopped"
    assert run.log["command_speed1_deg_s"][-1] == 0


def test_a_hung_detector_does_not_keep_a_real_drive_from_its_stop(tmp_path: Path) -> None:
    keys = [
        "drive.type=link",
        "calibration.grid_mm=[125,125,112.5]",
        "guard.camera_timeout_s=0.5",
        "drive.timeout_ms=700",
        "drive.watchdog_ms=700",
        "guard.drive_timeout_s=1",
    ]
    command = [
        os.environ["PARVIS"],
        "emulate",
        "delta-lab",
        "--json",
        *(f"--set={key}" for key in keys),
    ]
    hang, release = threading.Event(), threading.Event()

    def detect(_: object) -> None:
        if hang.is_set():
            release.wait()

    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as emulator:
        try:
            assert emulator.stderr is not None
            assert any("Ready" in line for line in emulator.stderr)
            cell = parvis.connect(
                tmp_path / "emulated/cell.toml", folder=tmp_path / "out", detector=detect
            )
            cell.move_to([0.02, 0, -0.36])
            cell.follow()
            hang.set()
            with pytest.raises(parvis.DeviceError, match="camera"):
                cell.wait(20)
            assert cell.close().status == "stopped"
        finally:
            release.set()
            emulator.send_signal(signal.SIGINT)
        seen = json.loads(emulator.communicate()[0])
    assert (seen["standing"], seen["motors_holding"], seen["limit_crossed"]) == (True, 3, False)
    assert seen["top_speed_deg_s"] > 5
