import numpy as np
import pytest

from tests.helpers import assert_close


def test_the_fan_is_the_forecast(frame):
    ax, found = (
        frame.a.hurst.plot("forecast", steps=9, level=0.8),
        frame.a.hurst.forecast(9, level=0.8),
    )
    assert_close(ax.lines[0].get_ydata(), frame.a[-60:])
    assert_close(ax.lines[1].get_ydata(), found.forecast)
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert_close(np.unique(heights), np.sort(found[["ci_low", "ci_high"]], axis=None))


def test_members_stand_beside_the_record(frame):
    record, *members = (line.get_ydata() for line in frame.a.hurst.plot("simulate", rng=0).lines)
    assert_close(record, frame.a)
    assert_close(members, frame.a.hurst.simulate(5, rng=0).T)


def test_each_term_has_its_coefficient_and_its_name(frame):
    options = {"covariates": frame.d.rename("$rain"), "trend": 1}
    ax = frame.a.hurst.plot("regress", **options)
    assert_close(ax.lines[0].get_xdata(), frame.a.hurst.regress(**options).coefficient)
    assert [label.get_text() for label in ax.get_yticklabels()] == [r"\$rain", "trend"]


def test_a_grid_has_too_many_fans(grid):
    with pytest.raises(ValueError, match="Select some first"):
        grid.hurst.plot("forecast", steps=3)
