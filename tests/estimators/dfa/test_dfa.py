"""DFA beyond what every estimator is tested for."""

import numpy as np
import pandas as pd
import pytest

import hurst_accessor as ha
from tests import reference
from tests.helpers import assert_close, doubtful

pytestmark = doubtful


def test_neurokit_leaves_flat_blocks_out_of_alpha_one(records):
    nile, scales = records["nile"], range(4, 17)
    assert_close(nile.hurst.mfdfa(q=2, scales=scales).H, [0.865949], 1e-6)
    assert_close(nile.hurst.dfa(scales=scales), reference.dfa(nile.to_numpy(float), scales=scales))


def test_a_block_at_every_start_steadies_rolling_estimates():
    windows = pd.Series(ha.fgn(3000, 0.5, rng=0)).hurst.rolling(252)
    assert windows.dfa(segments="all").diff().std() < 0.15 * windows.dfa().diff().std()


@pytest.mark.parametrize("segments", ["forward", "all"])
@pytest.mark.parametrize("order", [2, 3, 10])
def test_high_orders_keep_their_digits(order, segments):
    noise, t = ha.fgn(700, 0.6, 9, rng=order), np.linspace(0, 1, 700)
    options = {"order": order, "segments": segments}
    assert_close(
        ha.dfa(noise + 1e5 * t, **options), [reference.dfa(x, **options) for x in noise], 1e-7
    )
