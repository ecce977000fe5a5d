"""Do members swing from year to year, or from day to day, as much as their record does?"""

import numpy as np

from hurst_accessor.numerics.types import Floats, Ints

# Means are of this many steps at least, and a record needs so many changes between them.
_SHORTEST, _FEWEST = 8, 3
# Members differ much if by this factor, and if no more than this share of them reach the record.
_MUCH, _FEW = 1.4, 0.1


def excess_swing(record: Floats, members: Floats, steps: Ints, periods: Floats) -> float:
    """The log of the members' swings over the record's, where they differ most; or 0 if they
    nowhere differ much. `members` has a column for each, and its rows lie at the `steps`.
    """
    seen = np.isfinite(record) & np.isfinite(members).all(axis=1)
    if not seen.any():
        return 0.0
    values, steps = np.column_stack([record, members])[seen], steps[seen] - steps[seen][0]
    values, worst = values / (np.abs(values).max() + 1e-300), 0.0
    for size in {max(period, _SHORTEST) for period in periods[periods >= 2]} or {_SHORTEST}:
        blocks = ((steps + 0.5) // size).astype(np.int64)
        _, starts, counts = np.unique(blocks, return_index=True, return_counts=True)
        means = np.add.reduceat(values, starts) / counts[:, None]
        changes = np.diff(means[counts >= 0.8 * np.median(counts)], axis=0)
        if len(changes) >= _FEWEST:
            logs = np.log(changes.std(axis=0) + 1e-12)
            low, excess, high = np.quantile(logs[1:] - logs[0], [_FEW, 0.5, 1 - _FEW])
            if low * high > 0 and abs(excess) > max(np.log(_MUCH), abs(worst)):
                worst = float(excess)
    return worst
