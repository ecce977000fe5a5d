"""The status of each series: whether it has an estimate, and if not, why."""

import enum


class Status(enum.IntEnum):
    """The codes are stored in users' files, so they never change."""

    OK = 0
    MISSING = 1
    INVALID = 2
    TOO_SHORT = 3
    CONSTANT = 4
    NONSTATIONARY = 5
    OUT_OF_RANGE = 6


STATUS_NAMES = [status.name.lower() for status in Status]
# Plain integers, for kernels.
OK, MISSING, INVALID, TOO_SHORT, CONSTANT, NONSTATIONARY, OUT_OF_RANGE = map(int, Status)
#: A window with fewer than min_periods values. Users see it as too_short, with no warning.
UNFILLED = len(Status)
