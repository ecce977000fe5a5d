import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hurst_accessor as ha
from hurst_accessor.numerics.scales import best_partition, log_scales
from tests import reference


@settings(max_examples=200)
@given(st.integers(1, 60), st.integers(0, 10**6))
def test_log_rule(low, span):
    assert log_scales(low, low + span) == reference.log_rule(low, low + span).tolist()


@settings(max_examples=100)
@given(st.integers(4, 6000), st.integers(2, 50), st.sampled_from([0.95, 0.99, 1]))
def test_sieve_equals_brute_force(n, w, keep):
    assert best_partition(n, w, keep) == reference.partition(n, w, keep)


def test_the_papers_partitions():
    assert ha.optimal_partition(997, min_scale=20) == (990, [22, 30, 33, 45])
    assert ha.optimal_partition(48, 2, keep=1)[1] == [2, 3, 4, 6, 8, 12, 16, 24]


def test_ten_million():
    length, scales = ha.optimal_partition(10**7, 50)
    assert 9_900_000 <= length <= 10**7
    assert scales == [d for d in range(50, length // 50 + 1) if length % d == 0]


@pytest.mark.parametrize(("n", "w"), [(97, 2), (2499, 50)])
def test_no_divisors(n, w):
    with pytest.raises(ValueError, match="Lower min_scale"):
        ha.optimal_partition(n, w)
