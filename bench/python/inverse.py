"""Times the inverse kinematics of a million points from Python and C++: medians of 11, by turns."""

import statistics
import subprocess
import sys
import tempfile
import time

import numpy as np

import parvis

robot = parvis.Delta(base_radius=0.15, platform_radius=0.05, upper_arm=0.2, forearm=0.4)
points = np.random.default_rng(1).uniform([-0.12, -0.12, -0.48], [0.12, 0.12, -0.28], (10**6, 3))
python, native = [], []
with tempfile.NamedTemporaryFile() as file:
    points.tofile(file.name)
    for _ in range(11):
        start = time.perf_counter()
        angles = robot.inverse(points)
        python.append(time.perf_counter() - start)
        seconds, total = map(float, subprocess.check_output([sys.argv[1], file.name]).split())
        native.append(seconds)
        assert angles is not None
        assert np.isclose(angles.sum(), total, rtol=1e-9)

ours, theirs = statistics.median(python), statistics.median(native)
print(f"Python {1000 * ours:.0f} ms, C++ {1000 * theirs:.0f} ms: {ours / theirs:.2f} times")
