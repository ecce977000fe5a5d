import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.fft import dct

from hurst_accessor.numerics import symmetric
from hurst_accessor.numerics.batch import distinct
from hurst_accessor.numerics.dct import cosine_coefficients, trend_coefficients
from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.regression import fit_lines
from hurst_accessor.numerics.sums import sliding_sums
from hurst_accessor.numerics.volatility import clustering
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import compiling
from tests import reference
from tests.helpers import assert_close

seeds = st.integers(0, 2**32)


def line(x, y, robust):
    slopes, r2 = fit_lines(x[None], np.array([len(x)]), np.zeros(1, int), y[None], robust)
    return slopes[0], r2[0]


@given(seeds, st.integers(3, 300))
def test_lines_equal_scipy(seed, count):
    rng = np.random.default_rng(seed)
    x, y = np.sort(rng.random(count)), rng.standard_cauchy(count)
    expected = stats.linregress(x, y)
    assert_close(line(x, y, False), [expected.slope, expected.rvalue**2], 1e-8)
    # The dual of the L1 problem, whose optimum is the least sum of deviations.
    least = -optimize.linprog(-y, A_eq=[x, np.ones(count)], b_eq=[0, 0], bounds=(-1, 1)).fun
    residuals = y - line(x, y, True)[0] * x
    assert_close(np.abs(residuals - np.median(residuals)).sum(), least, 1e-7)


@settings(max_examples=200)
@given(st.lists(st.integers(-3, 3), min_size=3, max_size=9))
def test_l1_takes_the_middle_of_a_tie(values):
    x, y = np.arange(len(values), dtype=float), np.array(values, float)
    assert_close(line(x, y, True)[0], np.mean(reference.l1_slopes(x, y)))


@settings(max_examples=100)
@given(seeds, st.integers(1, 70), st.integers(1, 9), st.integers(1, 20))
def test_sliding_sums(seed, count, stride, starts):
    terms = np.random.default_rng(seed).random((count - 1) * stride + starts)
    expected = [terms[s::stride][:count].sum() for s in range(starts)]
    assert_close(sliding_sums(terms, count, stride), expected, 1e-12)


@pytest.mark.parametrize("degree", range(4))
def test_the_cosines_of_polynomials_are_those_of_their_transform(degree):
    lengths, counts = np.array([33, 1009, 33]), np.array([32, 350, 32])
    for n, count, found in zip(
        lengths, counts, trend_coefficients(lengths, counts, degree), strict=True
    ):
        powers = np.linspace(-1, 1, n) ** np.arange(1, degree + 1)[:, None]
        basis = np.linalg.qr(dct(powers)[:, 1 : count + 1].T)[0].T
        assert_close(np.abs(found), np.abs(np.pad(basis, ((0, 0), (1, 350 - count)))))


def test_rows_of_several_lengths_get_their_own_cosines():
    lengths = np.array([997, 1009, 1009, 1013, 1024, 1031, 999])
    rows = np.random.default_rng(0).standard_normal((7, 1031)) * (
        np.arange(1031) < lengths[:, None]
    )
    for row, n, found in zip(rows, lengths, cosine_coefficients(rows, None, lengths), strict=True):
        assert_close(found, np.pad(dct(row[:n], norm="ortho"), (0, 1031 - n)), 1e-6)


@pytest.mark.parametrize("columns", [1, 23, 24, 25, 48, 128])
def test_a_packed_matrix_can_be_unpacked(columns):
    matrix = np.random.default_rng(0).standard_normal((5, columns))
    assert_close(PackedMatrix.of(matrix).unpacked(), matrix, 0)


@pytest.mark.parametrize("size", [0, 1, 3, 25])
def test_small_matrices_are_inverted_as_lapack_does(size):
    roots = np.random.default_rng(size).standard_normal((5, size, 2 * size))
    matrices = roots @ roots.swapaxes(1, 2)
    assert_close(symmetric.inverses(matrices), np.linalg.inv(matrices))


@pytest.mark.parametrize("when", ["always", "never"])
def test_a_sweep_solves_for_its_pivots_and_leaves_the_schur_complement(when):
    roots = np.random.default_rng(0).standard_normal((11, 6, 9))
    matrices, pivots, rest = roots @ roots.swapaxes(1, 2), [0, 1, 2, 5], [3, 4]
    matrices[:, 5, 5] = 0  # as the border for a level has, so that its pivot is negative
    triangles, index = matrices[:, *symmetric.pairs(6)].copy(), symmetric.triangle_index(6)
    with compiling(when):
        logs = symmetric.sweep(triangles, index, np.array(pivots))
    blocks = [np.ix_(*sides) for sides in ((pivots, pivots), (pivots, rest), (rest, rest))]
    a, b, c = (matrices[:, *block] for block in blocks)
    solved = np.linalg.solve(a, b)
    expected = -np.linalg.inv(a), solved, c - b.swapaxes(1, 2) @ solved
    for block, one in zip(blocks, expected, strict=True):
        assert_close(triangles[:, index[block]], one)
    assert_close(logs, np.linalg.slogdet(a)[1])


def test_cache_is_bounded():
    calls = []

    @cached_arrays(megabytes=1)
    def block(key):
        calls.append(key)
        return np.zeros(50_000)

    for key in (1, 2, 1, 3, 2):
        block(key)
    assert calls == [1, 2, 3, 2]


@given(rows=st.integers(0, 9), depth=st.integers(1, 40), columns=st.integers(1, 500))
def test_product(rows, depth, columns):
    rng = np.random.default_rng(columns)
    left, right = rng.standard_normal((rows, depth)), rng.standard_normal((depth, columns))
    np.testing.assert_allclose(
        matmul(left, PackedMatrix.of(right)), left @ right, rtol=0, atol=1e-12
    )


@given(seeds, st.integers(2, 30))
def test_clustering_is_a_mean_over_pairs_of_squared_shocks(seed, block):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal(400) * np.exp(2 * np.sin(np.arange(400) / 30))
    x -= x.mean()
    lags = [x[k:] @ x[: 400 - k] for k in range(3)]
    a, b = np.linalg.solve([lags[:2], lags[1::-1]], lags[1:])
    squares = ((x[2:] - a * x[1:-1] - b * x[:-2]) ** 2)[: 398 // block * block].reshape(-1, block)
    pairs = (squares[:, :, None] * squares[:, None])[:, ~np.eye(block, dtype=bool)]
    assert_close(clustering(x[None], block), [max(1, pairs.mean() / squares.mean() ** 2)])


@given(st.lists(st.integers(-5, 30), max_size=40), st.sampled_from([1, 10**12]))
def test_distinct_numbers_are_those_of_numpy_whether_near_or_far_apart(numbers, step):
    numbers = np.array(numbers, np.int64) * step
    (values, index), expected = distinct(numbers), np.unique(numbers, return_inverse=True)
    assert (values, index.tolist()) == tuple(one.tolist() for one in expected)
