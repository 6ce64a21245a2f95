"""Camera models and triangulation."""

import logging
import os
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, PathLike, answer, finite, floats, rows, side_by_side
from ._errors import InputError

_IDENTITY = ((1, 0, 0), (0, 1, 0), (0, 0, 1))


class Camera:
    """A camera's intrinsics and extrinsics, as OpenCV states them.

    `matrix` is the 3 x 3 camera matrix, and `distortion` has 4, 5, 8, 12 or 14 coefficients; 4 with
    `fisheye`. A point p of the base frame is `rotation @ p + translation` in the camera's. Pixels
    are the picture's own: u to the right, v down, (0, 0) the centre of the top left one.
    """

    def __init__(
        self,
        matrix: ArrayLike,
        distortion: ArrayLike = (),
        *,
        fisheye: bool = False,
        rotation: ArrayLike = _IDENTITY,
        translation: ArrayLike = (0, 0, 0),
    ) -> None:
        intrinsics = finite(matrix, (3, 3), "matrix")
        if min(intrinsics[0, 0], intrinsics[1, 1]) <= 0 or intrinsics[2].tolist() != [0, 0, 1]:
            raise InputError("matrix must be [[fx, skew, cx], [0, fy, cy], [0, 0, 1]]")
        terms = floats(distortion, "distortion").ravel()
        if len(terms) not in ((0, 4) if fisheye else (0, 4, 5, 8, 12, 14)):
            raise InputError(f"no such lens model has {len(terms)} distortion coefficients")
        turn = finite(rotation, (3, 3), "rotation")
        if not np.allclose(turn @ turn.T, np.eye(3), atol=1e-4) or np.linalg.det(turn) < 0:
            raise InputError("rotation is not a rotation matrix")
        self._native = _native.Camera(
            intrinsics.ravel().tolist(),
            finite(terms, terms.shape, "distortion").tolist(),
            fisheye,
            turn.ravel().tolist(),
            finite(floats(translation, "translation").ravel(), (3,), "translation").tolist(),
        )

    @classmethod
    def load(
        cls,
        path: PathLike,
        name: str = "",
        *,
        rotation: ArrayLike = _IDENTITY,
        translation: ArrayLike = (0, 0, 0),
    ) -> "Camera":
        """With the intrinsics in a file of OpenCV, ROS, Kalibr, mrcal or `parvis calibrate camera`.

        `name` chooses one of several cameras in it.
        """
        matrix, distortion, fisheye, warnings = _native.read_lens(os.fsencode(path), name)
        for warning in warnings:
            logging.getLogger("parvis").warning("%s", warning)
        return cls(
            np.reshape(matrix, (3, 3)),
            distortion,
            fisheye=fisheye,
            rotation=rotation,
            translation=translation,
        )

    def project(self, point: ArrayLike) -> Array | None:
        """The pixel at which a point shows; none behind the lens."""
        return answer(self._native.project, rows(point, 3, "point"), 2)

    def locate(self, pixel: ArrayLike, z: ArrayLike) -> Array | None:
        """The point at height `z` that shows at a pixel; none if its ray never comes there."""
        heights = floats(z, "z")[..., np.newaxis]
        return answer(self._native.locate, side_by_side(rows(pixel, 2, "pixel"), heights), 3)


def triangulate(cameras: Sequence[Camera], pixels: Sequence[ArrayLike]) -> Array | None:
    """The point whose projections are nearest to `pixels`, which has an entry for each camera.

    There is none if the rays are nearly parallel, or meet behind a camera.
    """
    if len(cameras) < 2 or len(pixels) != len(cameras):
        raise InputError("triangulation needs two cameras or more, and pixels for each")
    job = partial(_native.triangulate, [camera._native for camera in cameras])
    return answer(job, side_by_side(*(rows(each, 2, "pixel") for each in pixels)), 3)
