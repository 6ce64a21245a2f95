"""A Delta follows a ball with your own detector. A YOLO model fits as it is: detector=model."""

import numpy as np
from numpy.typing import NDArray

import parvis

REACH = 16  # pixels; more than the ball's radius


def redness(bgr: NDArray[np.uint8]) -> NDArray[np.float64]:
    """From 0 to 1, and in between where a pixel is partly red. Shade leaves it as it is."""
    red = bgr[..., 2].astype(float)
    share: NDArray[np.float64] = (red - np.maximum(bgr[..., 0], bgr[..., 1])) / (red + 10)
    return ((share - 0.15) / 0.5).clip(0, 1)


def measure(patch: NDArray[np.float64], left: int, top: int) -> parvis.Detection:
    """The centroid. It is less sure the more the patch differs from a disc, as behind a rod."""
    area = patch.sum()
    rows, columns = np.indices(patch.shape)
    u, v = (columns * patch).sum() / area, (rows * patch).sum() / area
    radius = np.sqrt(area / np.pi)
    spill = patch[np.hypot(columns - u, rows - v) > radius + 1].sum() / area
    return parvis.Detection(left + u, top + v, radius, sigma=0.1 + 10 * radius * spill)


def detect(image: NDArray[np.uint8]) -> list[parvis.Detection]:
    """The largest red patch, or nothing if the ball is hidden."""
    best = []
    best_area = 50.0  # anything smaller is clutter
    for row, column in 4 * np.argwhere(redness(image[::4, ::4]) > 0.5):
        top, left = max(row - REACH, 0), max(column - REACH, 0)
        patch = redness(image[top : row + REACH, left : column + REACH])
        if patch.sum() > best_area:
            best, best_area = [measure(patch, left, top)], patch.sum()
    return best


if __name__ == "__main__":
    outcome = parvis.run("delta-lab", overrides={"sim.seed": 3}, detector=detect)
    if outcome.status != "done" or outcome.rms_error is None:
        raise SystemExit(outcome.message)
    log = parvis.load_run(outcome.folder).log
    print(f"followed the ball within {1000 * outcome.rms_error:.2f} mm for {log['t_s'][-1]:.1f} s")
