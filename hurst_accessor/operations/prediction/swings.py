"""Do members swing from year to year, or from day to day, as much as their record does?"""

import numpy as np

from hurst_accessor.numerics.types import Floats, Ints

# Means are of this many steps at least, and a record needs so many in a row.
_SHORTEST, _FEWEST = 8, 4
# Members differ much if by this factor, and if no more than this share of them reach the record.
_MUCH, _FEW = 1.3, 0.1


def excess_swing(record: Floats, members: Floats, steps: Ints, periods: Floats) -> float:
    """The log of the members' swings over the record's, where they differ most; or 0 if they
    nowhere differ much. `members` has a column for each, and its rows lie at the `steps`.
    """
    seen = np.isfinite(record) & np.isfinite(members).all(axis=1)
    if not seen.any():
        return 0.0
    values, steps = np.column_stack([record, members])[seen], steps[seen] - steps[seen][0]
    values, worst = values / (np.abs(values).max() + 1e-300), 0.0
    totals = np.pad(values.cumsum(axis=0), ((1, 0), (0, 0)))
    for size in {max(period, _SHORTEST) for period in periods[periods >= 2]} or {_SHORTEST}:
        if steps[-1] + 1 < _FEWEST * size:
            continue
        # Spans overlap, or the result would hang on where the first one starts.
        starts = np.arange(0, steps[-1] + 2 - 2 * round(size), round(size / _SHORTEST))
        edges = steps.searchsorted(starts + round(size) * np.arange(3)[:, None])
        counts = np.diff(edges, axis=0)
        if (full := (counts > 0.8 * np.median(counts)).all(axis=0)).sum() > _FEWEST:
            before, after = np.diff(totals[edges[:, full]], axis=0) / counts[:, full, None]
            logs = np.log((after - before).std(axis=0) + 1e-12)
            low, excess, high = np.quantile(logs[1:] - logs[0], [_FEW, 0.5, 1 - _FEW])
            if low * high > 0 and abs(excess) > max(np.log(_MUCH), abs(worst)):
                worst = float(excess)
    return worst
