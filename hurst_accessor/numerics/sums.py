"""Cumulative and sliding sums."""

import numpy as np

from hurst_accessor.runtime.jit import helper, kernel, reducing_helper
from hurst_accessor.runtime.linking import in_python

from .simd import unsigned
from .types import Floats, Ints


@helper
def profile(x: Floats, mean: float, inv_std: float, scratch: Floats) -> Floats:
    """The cumulative sum of the standardised series, after a leading zero."""
    y = scratch[: len(x) + 1]
    y[0] = total = 0.0
    # Four values a step, so that only one addition in four waits for the one before.
    for step in range(len(x) // 4):
        t = 4 * step
        one = (x[t] - mean) * inv_std
        two = one + (x[t + 1] - mean) * inv_std
        three = two + (x[t + 2] - mean) * inv_std
        four = three + (x[t + 3] - mean) * inv_std
        y[t + 1], y[t + 2], y[t + 3] = total + one, total + two, total + three
        total += four
        y[t + 4] = total
    for t in range(len(x) // 4 * 4, len(x)):
        total += (x[t] - mean) * inv_std
        y[t + 1] = total
    return y


@in_python(lambda a, b: np.einsum("t,t", a, b[: len(a)]))
@reducing_helper
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total


def von_neumann_ratios(rows: Floats, lengths: Ints, squares: Floats) -> Floats:
    """var(diff x) / var(x), for rows with a mean of zero and these sums of `squares`."""
    ends = rows[:, 0] ** 2 + rows[np.arange(len(rows)), lengths - 1] ** 2
    steps = 2 * (squares - np.einsum("it,it->i", rows[:, 1:], rows[:, :-1])) - ends
    return np.asarray(steps / squares * lengths / (lengths - 1))


@helper
def lag_one_correlation(x: Floats, mean: float, inverse_std: float) -> float:
    products = 0.0
    for t in range(len(x) - 1):
        products += ((x[t] - mean) * inverse_std) * ((x[t + 1] - mean) * inverse_std)
    return products / (len(x) - 1)


def block_means(rows: Floats, size: int) -> Floats:
    """Of each whole block of `size` values."""
    if size <= 2:
        return rows if size == 1 else (rows[:, :-1:2] + rows[:, 1::2]) * 0.5
    blocks = rows[:, : rows.shape[1] // size * size].reshape(len(rows), -1, size)
    return np.asarray(np.einsum("ibt->ib", blocks) / size)


def binned_squares(rows: Floats, edges: Ints) -> Floats:
    """For each row, the sum of squares from each edge to the next."""
    return binned_products(rows, rows[:, None], edges)[:, 0]


def binned_products(rows: Floats, columns: Floats, edges: Ints) -> Floats:
    """As `binned_squares`, of each row with each of its columns. One set of columns, or of edges,
    may serve all the rows.
    """
    edges = edges.reshape(-1, edges.shape[-1])
    out = np.empty((len(rows), columns.shape[1], edges.shape[1] - 1))
    _add_up_products(np.ascontiguousarray(rows), np.ascontiguousarray(columns), edges, out)
    return out


def binned_grams(columns: Floats, edges: Ints) -> Floats:
    """As `binned_products`, of each two columns of each set."""
    grams = np.empty((*columns.shape[:2], columns.shape[1], edges.shape[-1] - 1))
    for k in range(columns.shape[1]):
        grams[:, k] = binned_products(columns[:, k], columns, edges)
    return grams


@kernel
def _add_up_products(rows: Floats, columns: Floats, edges: Ints, out: Floats) -> None:
    for i in range(len(rows)):
        own, bins = i * (len(columns) > 1), i * (len(edges) > 1)
        for k in range(columns.shape[1]):
            row, column = rows[i], columns[own, k]
            for b in range(out.shape[2]):
                out[i, k, b] = _dot_between(row, column, edges[bins, b], edges[bins, b + 1])


@in_python(lambda a, b, start, stop: np.einsum("t,t", a[start:stop], b[start:stop]))
@reducing_helper
def _dot_between(a: Floats, b: Floats, start: int, stop: int) -> float:
    """Slices would take longer, to compile too."""
    total = 0.0
    for t in range(unsigned(start), unsigned(stop)):
        total += a[t] * b[t]
    return total


@in_python(lambda out, factor, x: np.add(out, factor * x[: len(out)], out=out))
@helper
def add_multiple(out: Floats, factor: float, x: Floats) -> None:
    for t in range(len(out)):
        out[t] += factor * x[t]


@helper
def strided_deviations(y: Floats, m: int, blocks: int, centre: float, squared: bool) -> float:
    """The sum over blocks of abs(y[(b + 1) m] - y[b m] - centre), or of its square."""
    # Two running totals by hand: left to itself the compiler would gather, which is slower.
    even = odd = 0.0
    step, position, last = unsigned(m), unsigned(0), y[0]
    for _ in range(blocks // 2):
        middle, position = y[position + step], position + step + step
        one, two, last = middle - last - centre, y[position] - middle - centre, y[position]
        even += one * one if squared else abs(one)
        odd += two * two if squared else abs(two)
    if blocks % 2:
        one = y[position + step] - last - centre
        even += one * one if squared else abs(one)
    return even + odd


@helper
def _add_shifted(out: Floats, x: Floats, shift: int, count: int) -> None:
    """Add up to three copies of `x` to `out`, each `shift` further along; four replace it."""
    a, b, c, d = x, x[shift:], x[2 * shift :], x[3 * shift :]
    if count == 1:
        for t in range(len(out)):
            out[t] += a[t]
    elif count == 2:
        for t in range(len(out)):
            out[t] += a[t] + b[t]
    elif count == 3:
        for t in range(len(out)):
            out[t] += a[t] + b[t] + c[t]
    elif count == 4:
        for t in range(len(out)):
            out[t] = (a[t] + b[t]) + (c[t] + d[t])


@kernel
def sliding_sums(terms: Floats, count: int, stride: int) -> Floats:
    """For each start s, the sum of `terms[s + j * stride]` over j < count.

    Sums grow fourfold in each pass, so the cost is log(count) a start. Nothing is subtracted: a
    sum depends on its own terms alone, however large the others are.
    """
    out = np.zeros(len(terms) - (count - 1) * stride)
    spare, other = np.empty(len(terms)), np.empty(len(terms))
    sums, width, done = terms, 1, 0
    while True:
        digit = count // width % 4
        _add_shifted(out, sums[done * stride :], width * stride, digit)
        done += digit * width
        if done == count:
            return out
        longer = spare[: len(sums) - 3 * width * stride]
        _add_shifted(longer, sums, width * stride, 4)
        sums, spare, other, width = longer, other, spare, 4 * width


@kernel
def range_sums(terms: Floats, starts: Ints, stops: Ints, stride: int) -> Floats:
    """For each range, the sum of `terms[start:stop:stride]`, at a fixed cost a range.

    Each range ends on a term, and neither end falls back by as much as `stride`. A sum is one that
    runs back from a pivot inside the range, and one that runs on from it. So nothing is subtracted.
    """
    out, running = np.empty(len(starts)), np.empty(len(terms))
    low = pivot = filled = 0
    for w in range(len(starts)):
        start, stop = starts[w], stops[w]
        if not low <= start < pivot:
            low, pivot, filled = max(start - stride + 1, 0), stop, stop
            for t in range(stop - 1, low - 1, -1):
                onward = running[unsigned(t + stride)] if t + stride < pivot else 0.0
                running[unsigned(t)] = terms[unsigned(t)] + onward
        while filled < stop:
            earlier = running[unsigned(filled - stride)] if filled - stride >= pivot else 0.0
            running[unsigned(filled)] = terms[unsigned(filled)] + earlier
            filled += 1
        later = running[unsigned(stop - 1)] if stop > pivot else 0.0
        out[w] = running[unsigned(start)] + later
    return out


@helper
def subtract(a: float, b: float) -> float:
    """A subtraction that the compiler may not move out of the sum around it."""
    return a - b


@in_python(lambda x, factor: np.multiply(x, factor, out=x))
@helper
def multiply(x: Floats, factor: float) -> None:
    """`x *= factor`. On a row of an array, that would compile all the code for an error's text."""
    for t in range(len(x)):
        x[t] *= factor
