"""Warnings that point at the user's own line, however deep in the package they arise."""

import inspect
import warnings

# A pipeline or a search calls us on the user's behalf, so its lines are passed over too.
_NOT_THE_USERS = ("npmle", "r_bridge", "sklearn", "joblib")


def warn(message: str | Warning) -> None:
    """Give a warning; plain text is a UserWarning."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
