"""An exception for each exit code."""

from typing import Any


class Error(Exception):
    """The command failed. The message names the place and the remedy."""

    exit_code: int = -1
    summary: dict[str, Any] | None = None
    """The summary of a run that found no plan, with its `violations`."""


class WriteFailed(Error):
    """A write or a lock failed."""

    exit_code = 1


class BadInput(Error, ValueError):
    """The study, a file or an argument is wrong."""

    exit_code = 2


class Infeasible(Error):
    """No plan keeps every limit."""

    exit_code = 3


class NotConverged(Error):
    """The solver stalled, or ran out of time."""

    exit_code = 4


class DataUnavailable(Error):
    """Data is missing, too old or too patchy."""

    exit_code = 5


def error_of(exit_code: int, message: str) -> Error:
    for kind in (WriteFailed, BadInput, Infeasible, NotConverged, DataUnavailable):
        if kind.exit_code == exit_code:
            return kind(message)
    error = Error(f"gustflow ended with status {exit_code}. {message}")
    error.exit_code = exit_code
    return error
