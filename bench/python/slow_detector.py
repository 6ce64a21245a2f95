"""The tick's 99th percentile against `parvis emulate`, if a Python detector sleeps or not."""

import runpy
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import parvis

EXAMPLE = Path(__file__).parents[2] / "examples/python/follow_ball.py"
KEYS = [
    "drive.type=link",
    "sim.motion=circle",
    "sim.speed_mm_s=30",
    "sim.laps=9",
    "calibration.grid_mm=[125,125,112.5]",
]
detect_ball = runpy.run_path(str(EXAMPLE))["detect"]


def detect(pause: float, image: Any) -> Any:
    time.sleep(pause)
    return detect_ball(image)


def measure(pause: float) -> dict[str, float]:
    """Each stage's 99th percentile in ms, over 10 s."""
    command = [
        str(Path(sys.argv[1]).resolve()),
        "emulate",
        "delta-lab",
        *(f"--set={key}" for key in KEYS),
    ]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        ) as emulator,
    ):
        try:
            assert emulator.stderr is not None
            assert any("Ready" in line for line in emulator.stderr)
            outcome = parvis.run(
                Path(folder, "emulated/cell.toml"),
                {"task.duration_s": 10},
                folder=Path(folder, "run"),
                detector=partial(detect, pause),
            )
        finally:
            emulator.send_signal(signal.SIGINT)
            emulator.communicate()
        summary = parvis.load_run(outcome.folder).summary
    stages = {stage["stage"]: stage["p99_ms"] for stage in summary["timing"]["stages"]}
    missed = summary["timing"]["missed_deadlines"]
    print(
        f"sleeps {1000 * pause:3.0f} ms: p99 of tick {stages['tick']:.4f} ms, of wake-up "
        f"{stages['wake_up']:.3f} ms; {missed} deadlines missed; {outcome.status} {outcome.message}"
    )
    return stages


pairs = [(measure(0), measure(0.2)) for _ in range(3)]
for name in ("tick", "wake_up"):
    quick, slow = (statistics.median(pair[i][name] for pair in pairs) for i in (0, 1))
    print(f"{name}: median {quick:.4f} ms, with the sleep {slow:.4f} ms: {slow / quick:.2f} times")
