"""A Delta's kinematics, for one pose and for a whole array, and the torques of a move."""

import numpy as np

import parvis

robot = parvis.Delta(base_radius=0.15, platform_radius=0.05, upper_arm=0.2, forearm=0.4)
q = robot.inverse([0.04, -0.03, -0.38])
assert q is not None  # or it is out of reach
print("joints (deg):", np.degrees(q).round(2), "and back (m):", robot.forward(q))

points = np.random.default_rng(1).uniform([-0.5, -0.5, -0.6], [0.5, 0.5, 0], (100_000, 3))
joints = robot.inverse(points)  # a row of NaN for each point out of reach
assert joints is not None
print(f"it reaches {600 * np.isfinite(joints[:, 0]).mean():.0f} litres")

robot.masses = parvis.Masses(crank=0.15, rod=0.05, platform=0.2, payload=0.1)
move = parvis.Trajectory([-0.1, 0, -0.38], max_speed=1, max_acceleration=10)
arrival = move.move_to(0, [0.1, 0, -0.38])
torques = robot.torques(*move.at(np.linspace(0, arrival, 200)))
assert torques is not None
print(f"200 mm in {arrival:.2f} s need {np.abs(torques).max():.2f} N m")
