"""Robots, cameras, the motion filter and trajectories, each against something independent."""

import ast
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pytest
from numpy.testing import assert_allclose

import parvis
from parvis import _native

T = TypeVar("T")
LAB: dict[str, Any] = {
    "base_radius": 0.15,
    "platform_radius": 0.05,
    "upper_arm": 0.2,
    "forearm": 0.4,
}
MATRIX = [[500, 0, 320], [0, 510, 240], [0, 0, 1]]
DOWN = np.diag([1.0, -1, -1])


def got(value: T | None) -> T:
    assert value is not None
    return value


def lab_delta(**changes: Any) -> parvis.Delta:
    return parvis.Delta(**LAB | changes)


def lab_poses(count: int) -> Any:
    return np.random.default_rng(1).uniform([-0.12, -0.12, -0.48], [0.12, 0.12, -0.28], (count, 3))


def test_inverse_keeps_every_rod_at_its_length() -> None:
    poses = lab_poses(3000).reshape(30, 100, 3)
    q = got(lab_delta().inverse(poses))
    for arm, azimuth in enumerate(np.radians([0, 120, 240])):
        reach = 0.1 + 0.2 * np.cos(q[..., arm])
        elbow = np.stack(
            [reach * np.cos(azimuth), reach * np.sin(azimuth), -0.2 * np.sin(q[..., arm])], -1
        )
        assert_allclose(np.linalg.norm(poses - elbow, axis=-1), 0.4, atol=1e-12)


def test_no_answer_is_none_alone_and_nan_in_an_array() -> None:
    robot = lab_delta()
    assert robot.inverse([0, 0, -1]) is None
    assert robot.inverse([0, np.nan, -0.4]) is None
    q = got(robot.inverse([[0, 0, -1.0], [0, 0, -0.4]]))
    assert np.isnan(q[0]).all()
    assert np.isfinite(q[1]).all()
    assert got(robot.inverse(np.empty((0, 3)))).shape == (0, 3)


def test_any_layout_of_an_array_gives_the_same() -> None:
    robot, poses = lab_delta(), lab_poses(6)
    q = got(robot.inverse(poses))
    assert_allclose(got(robot.inverse(np.asfortranarray(poses))), q)
    assert_allclose(got(robot.inverse(poses[::-2])), q[::-2])
    assert_allclose(got(robot.inverse(poses.astype(">f4"))), q, atol=1e-6)


@pytest.mark.parametrize(
    ("cell", "pose"),
    [
        ("delta-lab", [0.04, -0.03, -0.38]),
        ("delta-table", [0.04, -0.03, -0.3, 0.5]),
        ("rrr-lab", [0.02, -0.03, 0.1]),
    ],
)
def test_forward_and_jacobian_agree_with_inverse(cell: str, pose: list[float]) -> None:
    robot = parvis.load_robot(cell)
    q = got(robot.inverse(pose))
    assert_allclose(got(robot.forward(q)), pose, atol=1e-9)
    step = 1e-6 * np.eye(len(robot.axes))
    differences = (got(robot.forward(q + step)) - got(robot.forward(q - step))).T / 2e-6
    assert_allclose(got(robot.jacobian(pose)), differences, atol=1e-5)
    assert (got(robot.singularity_distance(pose)) > 0.1).all()


def test_a_planar_robot_is_its_cells() -> None:
    corners = np.array([[-0.866024, -0.5], [0.866024, -0.5], [0, 1]])
    sizes: dict[str, Any] = {
        "base": 0.25 * corners,
        "platform": 0.05 * corners,
        "proximal": 0.17,
        "distal": 0.17,
    }
    for elbows in ("left", "right"):
        q = got(parvis.Planar3Rrr(**sizes, elbows=elbows).inverse([0.02, 0, 0.1]))
        stated = got(
            parvis.load_robot("rrr-lab", {"robot": {"elbows": elbows}}).inverse([0.02, 0, 0.1])
        )
        assert_allclose(np.exp(1j * q), np.exp(1j * stated), atol=1e-5)


def test_torques_on_a_lone_payload_are_its_virtual_work() -> None:
    robot = lab_delta(masses=parvis.Masses(payload=2))
    poses, acceleration = lab_poses(5), np.array([1, -2, 3])
    force = 2 * np.add(acceleration, [0, 0, 9.81])
    assert_allclose(
        got(robot.torques(poses, [0.1, 0, 0], acceleration)), force @ got(robot.jacobian(poses))
    )


def test_calibration_finds_the_built_robot() -> None:
    built = lab_delta(forearm=[0.402, 0.399, 0.4], joint_zero=[0.01, 0, -0.02])
    poses = lab_poses(60)
    q = got(built.inverse(poses))
    measured = poses + np.random.default_rng(2).normal(0, 2e-5, poses.shape)
    measured[7, 0] += 0.01
    fit = lab_delta().calibrate(q, measured)
    assert fit.outliers == [7]
    assert fit.error_after < 1e-4 < 1e-3 < fit.error_before
    for robot in (fit.robot, parvis.load_robot("delta-lab", fit.overrides)):
        assert_allclose(got(robot.forward(q)), poses, atol=1e-4)
    with pytest.raises(parvis.JobError, match="rejected"):
        built.calibrate(q, measured)


def test_cameras_project_locate_and_triangulate() -> None:
    cameras = [
        parvis.Camera(MATRIX, [-0.2, 0.05, 0, 0], rotation=DOWN, translation=[x, 0, 0.2])
        for x in (0.1, -0.1)
    ]
    x, y = 0.14 / 0.6, 0.03 / 0.6
    bend = 1 - 0.2 * (x * x + y * y) + 0.05 * (x * x + y * y) ** 2
    assert_allclose(
        got(cameras[0].project([0.04, -0.03, -0.4])), [320 + 500 * x * bend, 240 + 510 * y * bend]
    )

    points = lab_poses(20)
    pixels = [got(camera.project(points)) for camera in cameras]
    assert_allclose(got(cameras[0].locate(pixels[0], points[:, 2])), points, atol=1e-8)
    assert_allclose(got(parvis.triangulate(cameras, pixels)), points, atol=1e-8)
    assert cameras[0].project([0, 0, 1]) is None
    assert cameras[0].locate([320, 240], z=1) is None
    assert parvis.triangulate([cameras[0]] * 2, [pixels[0][0]] * 2) is None
    assert parvis.triangulate(cameras, [pixels[1][0], pixels[0][0]]) is None  # they meet behind


def test_triangulation_gives_the_least_pixel_error() -> None:
    near = parvis.Camera(MATRIX, rotation=DOWN, translation=[0.1, 0, -0.2])
    far = parvis.Camera(MATRIX, rotation=DOWN, translation=[-0.3, 0, 1])
    pixels = [got(near.project([0, 0, -0.4])) + 3, got(far.project([0, 0, -0.4])) - 3]
    point = got(parvis.triangulate([near, far], pixels))
    tried = point + 1e-5 * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    cost = np.sum(
        [(got(c.project(tried)) - p) ** 2 for c, p in zip((near, far), pixels, strict=True)],
        axis=(0, 2),
    )
    assert cost.argmin() == 0


def test_a_lens_file_is_read() -> None:
    Path("lens.json").write_text(f'{{"camera_matrix": {MATRIX}, "dist_coeffs": [0.1, 0, 0, 0, 0]}}')
    assert_allclose(
        got(parvis.Camera.load("lens.json").project([0.5, 0, 1])), [320 + 250 * 1.025, 240]
    )


def test_the_tracker_predicts_a_circle() -> None:
    def circle(t: float) -> Any:
        return 0.1 * np.array([np.cos(2 * t), np.sin(2 * t), 0])

    tracker, rng = parvis.MotionTracker(), np.random.default_rng(3)
    assert tracker.predict(0) is None
    for t in np.arange(0, 3, 1 / 30):
        tracker.update(t, circle(t) + rng.normal(0, 2e-4, 3), 2e-4)
    assert not tracker.update(3, [1, 1, 1], 2e-4)
    ahead = got(tracker.predict(3.07))
    assert np.linalg.norm(ahead.position - circle(3.07)) < 2e-3  # it has gone 20 mm
    assert np.sqrt(ahead.covariance.trace()) < 5e-3


def test_a_trajectory_keeps_its_limits_when_the_goal_changes() -> None:
    move = parvis.Trajectory([0, 0], max_speed=[1, 0.5], max_acceleration=4)
    move.move_to(0, [1, 1])
    before = move.at(0.5)
    arrival = move.move_to(0.5, [-1, 0.2])
    assert_allclose(move.at(0.5)[:2], before[:2])
    times = np.linspace(0.5, arrival, 2000)
    position, velocity, acceleration = move.at(times)
    assert_allclose(position[-1], [-1, 0.2], atol=1e-9)
    assert_allclose(np.gradient(position, times, axis=0)[1:-1], velocity[1:-1], atol=1e-3)
    assert (np.abs(velocity) <= [1.001, 0.501]).all()
    assert np.abs(acceleration).max() <= 4.001


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lab_delta(forearm=-1), "forearm"),
        (lambda: lab_delta(forearm=[1, 2]), "forearm must have the shape"),
        (lambda: lab_delta().inverse([0, 0]), "3 numbers"),
        (lambda: lab_delta().inverse("up"), "must be numbers"),
        (lambda: lab_delta().torques([0, 0, -0.4]), "masses"),
        (lambda: lab_delta().calibrate(np.zeros((9, 3)), np.zeros((8, 3))), "8 poses"),
        (lambda: parvis.load_robot("delta-lab", {"robot.forarm_mm": 3}), "forearm_mm"),
        (lambda: parvis.load_robot("absent.toml"), "absent.toml"),
        (lambda: parvis.Camera(np.transpose(MATRIX)), "matrix must be"),
        (lambda: parvis.Camera(MATRIX, rotation=-np.eye(3)), "rotation"),
        (lambda: parvis.MotionTracker("velocty"), "velocity"),
        (lambda: parvis.MotionTracker().predict(np.nan), "finite"),
        (lambda: parvis.Trajectory(np.zeros(7), max_speed=1, max_acceleration=1), "at most 6"),
        (lambda: parvis.Simulation("delta-lab").frames(2), "camera 2"),
        (lambda: parvis.load_run("."), "not a run folder"),
    ],
)
def test_bad_input_is_named(call: Callable[[], object], words: str) -> None:
    with pytest.raises(parvis.InputError, match=words):
        call()


def test_every_public_name_is_documented() -> None:
    for name in parvis.__all__:
        thing = getattr(parvis, name)
        assert thing.__doc__, name
        for member, value in vars(thing).items():
            if not member.startswith("_") and (
                inspect.isfunction(value) or isinstance(value, property)
            ):
                assert value.__doc__, f"{name}.{member}"


def test_the_stub_names_what_the_native_module_has() -> None:
    def public(names: Any) -> set[str]:
        return {name for name in names if not name.startswith("_")}

    stub = ast.parse(Path(parvis.__file__).with_name("_native.pyi").read_text()).body
    defined = [node for node in stub if isinstance(node, ast.ClassDef | ast.FunctionDef)]
    assert {node.name for node in defined} == public(dir(_native)) - {"version"}
    for node in defined:
        if isinstance(node, ast.ClassDef):
            methods = public(each.name for each in node.body if isinstance(each, ast.FunctionDef))
            assert methods == public(dir(getattr(_native, node.name)))
