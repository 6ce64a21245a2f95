"""What Parvis raises."""


class Error(Exception):
    """The base of all that Parvis raises."""

    __module__ = "parvis"


class InputError(Error, ValueError):
    """Bad input. The message names the file and place, what was found, and what would be right."""

    __module__ = "parvis"


class JobError(Error):
    """The input was valid but the job could not be done: out of reach, or a fit rejected."""

    __module__ = "parvis"


class DeviceError(Error):
    """A camera, drive or disk failed, or the robot was stopped for safety."""

    __module__ = "parvis"
