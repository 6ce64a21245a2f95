"""Detectors that are written in Python."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from . import _native
from ._arguments import Image
from ._errors import InputError

Detector = Callable[[Image], object]


@dataclass(frozen=True)
class Detection:
    """One object in one picture, in pixels. (0, 0) is the centre of the top left one; v is down."""

    u: float
    v: float
    radius: float
    """Of a disc of the object's area."""
    _: KW_ONLY
    label: str = ""
    """Its class, as `target.class` or a bin's `class` names it."""
    score: float = 1
    sigma: float = 0.5
    """The standard deviation of u and of v."""
    length: float = 0
    """The longer side of the rectangle around it; 0 if unknown. A wrist needs this and the rest."""
    width: float = 0
    angle: float = 0
    """Of the length, from +u towards +v."""


def _from_ultralytics(result: Any) -> Iterator[Detection]:
    oriented = getattr(result, "obb", None) is not None
    boxes = result.obb if oriented else result.boxes
    if boxes is None:
        raise InputError("this Ultralytics model gives no boxes; use one that detects or segments")
    # tolist() serves arrays and tensors alike, on any device.
    rows = (boxes.xywhr if oriented else boxes.xywh).tolist()
    for row, score, index in zip(rows, boxes.conf.tolist(), boxes.cls.tolist(), strict=True):
        x, y, width, height, angle = row if oriented else (*row, 0)
        if min(width, height) <= 0:
            continue
        # A box counts from a pixel's corner, and its sides are good to a few per cent of its size.
        yield Detection(
            x - 0.5,
            y - 0.5,
            math.sqrt(width * height) / 2,
            label=result.names[int(index)],
            score=score,
            sigma=0.3 + 0.02 * max(width, height),
            length=max(width, height),
            width=min(width, height),
            angle=angle if width >= height else angle + math.pi / 2,
        )


def detections_in(found: object) -> Iterator[Detection]:
    """Those in what a detector returned: None, a Detection, an Ultralytics result, or several."""
    if isinstance(found, Detection):
        yield found
    elif hasattr(found, "boxes") and hasattr(found, "names"):
        yield from _from_ultralytics(found)
    elif isinstance(found, Iterable) and not isinstance(found, str):
        for each in found:
            yield from detections_in(each)
    elif found is not None:
        raise InputError(
            "a detector must return parvis.Detection objects or Ultralytics results, "
            f"not {type(found).__name__}"
        )


class DetectorThread:
    """Calls a detector for the frames of all cameras, one after the other."""

    def __init__(self, detector: Detector | None) -> None:
        self.exchange: _native.Exchange | None = None
        self._error: BaseException | None = None
        if detector is None:
            return
        if not callable(detector):
            raise InputError(f"a detector must be a function of an image, found {detector!r}")
        self.exchange = _native.Exchange()
        self._thread = threading.Thread(
            target=self._serve, args=(detector, self.exchange), name="parvis-detector", daemon=True
        )
        self._thread.start()

    def _serve(self, detector: Detector, exchange: _native.Exchange) -> None:
        try:
            while (frame := exchange.take()) is not None:
                exchange.give(
                    [
                        (
                            d.u,
                            d.v,
                            d.radius,
                            str(d.label),
                            d.score,
                            d.sigma,
                            d.length,
                            d.width,
                            d.angle,
                        )
                        for d in detections_in(detector(np.asarray(frame)))
                    ]
                )
        except BaseException as error:
            self._error = error
            exchange.close(f"the detector raised {error!r}")

    def is_caller(self) -> bool:
        return self.exchange is not None and threading.current_thread() is self._thread

    def close(self) -> None:
        """From now on nothing is found. A detector that hangs is left to itself."""
        if self.exchange is not None:
            self.exchange.close("")
            self._thread.join(0.05)

    def raise_error(self) -> None:
        """Raises what the detector did, once."""
        error, self._error = self._error, None
        if error is not None:
            raise error from None
