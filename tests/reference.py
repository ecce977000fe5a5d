"""Slow, obvious versions of the estimators. They share no code with the package."""

import itertools
import math

import numpy as np
import pywt
from scipy import linalg, optimize, signal, special


def log_rule(a, b):
    count = max(4, math.ceil(3 * math.log2(b / a)) + 1)
    return np.unique(np.round(np.geomspace(a, b, count))).astype(int)


def each(a, b):
    return np.arange(a, b + 1)


def partition(n, w, keep=0.99):
    def divisors(length):
        return [d for d in range(w, length // w + 1) if length % d == 0]

    length = max(range(math.ceil(keep * n - 1e-9), n + 1), key=lambda m: len(divisors(m)))
    return length, divisors(length)


def choose(x, rule, low, high, scales=None, min_scale=None, max_scale=None):
    if isinstance(scales, str):
        length, divisors = partition(len(x), max(2, min_scale or low))
        return x[:length], np.array(divisors)
    return x, rule(min_scale or low, max_scale or high) if scales is None else np.array(scales)


def l1_slopes(x, y):
    """The least and greatest slope of the best lines. Some best line passes through two points."""
    slopes = np.array(
        [(y[j] - y[i]) / (x[j] - x[i]) for i, j in itertools.combinations(range(len(x)), 2)]
    )
    losses = np.array([np.abs(y - b * x - np.median(y - b * x)).sum() for b in slopes])
    best = slopes[losses <= losses.min() + 1e-13]
    return best.min(), best.max()


def slope(x, y, regression="ols"):
    x, y = np.log(x), np.log(y)
    return np.polyfit(x, y, 1)[0] if regression == "ols" else np.mean(l1_slopes(x, y))


def minimise(objective, low=0.001, high=0.999):
    grid = np.linspace(low, high, 21)
    best = int(np.argmin([objective(h) for h in grid]))
    a, b = grid[max(best - 1, 0)], grid[min(best + 1, 20)]

    def derivative(h, step=2e-5):
        near = objective(h + step) - objective(h - step)
        return 8 * near - (objective(h + 2 * step) - objective(h - 2 * step))

    if derivative(a) >= 0:
        return a
    return b if derivative(b) <= 0 else optimize.brentq(derivative, a, b, xtol=1e-9)


def blocks(x, m):
    return x[: len(x) // m * m].reshape(-1, m)


def profile(x):
    return np.cumsum(x - x.mean())


def moment(x, power, regression="ols", **options):
    x, scales = choose(x, log_rule, 1, max(4, len(x) // 20), **options)
    values = [np.mean(np.abs(blocks(x, m).mean(axis=1) - x.mean()) ** power) for m in scales]
    return 1 + slope(scales, values, regression) / power


def am(x, **options):
    return moment(x, 1, **options)


def av(x, **options):
    return moment(x, 2, **options)


def short_lags(x, **options):
    return choose(x, each, 1, min(10, max(3, len(x) // 10)), **options)[1]


def ghe(x, q=2, regression="ols", **options):
    y, lags = profile(x), short_lags(x, **options)
    return slope(lags, [np.mean(np.abs(y[m:] - y[:-m]) ** q) for m in lags], regression) / q


def higuchi(x, regression="ols", **options):
    sequence = np.array([1, 2, 3, 4, *(int(2 ** ((i + 5) / 4)) for i in range(5, 60))])
    n, y = len(x), profile(x)
    _, lags = choose(
        x,
        lambda a, b: sequence[(sequence >= a) & (sequence <= b)],
        1,
        min(13, max(3, n // 10)),
        **options,
    )
    lengths = [
        np.mean([np.abs(np.diff(y[k::m])).mean() * (n - 1) / m**2 for k in range(m)]) for m in lags
    ]
    return 2 + slope(lags, lengths, regression)


def block_starts(n, m, segments):
    return {
        "forward": range(0, n - m + 1, m),
        "both": [*range(0, n - m + 1, m), *range(n % m, n - m + 1, m)],
        "overlap": range(0, n - m + 1, m // 2),
        "all": range(n - m + 1),
    }[segments]


def residuals(x, m, order=1, segments="forward"):
    """The profile less each block's polynomial, with a row for each block."""
    values = x[np.add.outer(block_starts(len(x), m, segments), np.arange(m))]
    # Each block's own profile differs from the whole one by a line, and keeps more digits.
    pieces = np.cumsum(values - (values.mean(axis=1, keepdims=True) if order else x.mean()), axis=1)
    design = np.polynomial.legendre.legvander(np.linspace(-1, 1, m), order)
    return pieces - (design @ np.linalg.lstsq(design, pieces.T, rcond=None)[0]).T


def fluctuation(x, m, order=1, segments="forward", average="rms"):
    left = residuals(x, m, order, segments)
    return np.sqrt(np.mean(left**2)) if average == "rms" else left.std(axis=1, ddof=1).mean()


def dfa(x, order=1, segments="forward", average="rms", regression="ols", **options):
    n = len(x)
    low, high = min(6, max(4, n // 8)) + max(order - 1, 0), max(n // 10, min(n // 4, 64))
    x, scales = choose(x, log_rule, low, high, **options)
    return slope(scales, [fluctuation(x, m, order, segments, average) for m in scales], regression)


def dma(x, centred=True, regression="ols", **options):
    n, y = len(x), profile(x)
    scales = choose(x, log_rule, min(6, max(4, n // 8)), max(n // 10, min(n // 4, 64)), **options)[
        1
    ]
    if centred:
        scales = sorted({m | 1 if m | 1 <= options.get("max_scale", n) else m - 1 for m in scales})
    values = []
    for m in scales:
        windows = np.lib.stride_tricks.sliding_window_view(y, m)
        values.append(
            np.sqrt(np.mean((windows[:, m // 2 if centred else -1] - windows.mean(axis=1)) ** 2))
        )
    return slope(scales, values, regression)


def mfdfa(x, q, order=1, segments="forward", regression="ols", **options):
    """h(q), without the blocks in which x does not move, or halts for over half the time."""
    x, scales = choose(x, log_rule, 16, max(32, len(x) // 10), **options)
    squares = []
    for m in scales:
        v = np.mean(residuals(x, m, order, segments) ** 2, axis=1)
        steps = [x[start + 1 : start + m] for start in block_starts(len(x), m, segments)]
        runs = np.array([max(len([*run]) for _, run in itertools.groupby(one)) for one in steps])
        squares.append(v[(v > 1e-20 * x.var()) & ((runs < 8) | (2 * runs <= m - 1))])

    def moment(v, q):
        return np.mean(v ** (q / 2)) ** (1 / q) if q else np.exp(np.log(v).mean() / 2)

    return np.array([slope(scales, [moment(v, one) for v in squares], regression) for one in q])


def cross_covariances(x, y, scales, **options):
    """F²xy, and Fx Fy."""
    pairs = [(residuals(x, m, **options), residuals(y, m, **options)) for m in scales]
    return np.array(
        [(np.mean(r * s), np.sqrt(np.mean(r * r) * np.mean(s * s))) for r, s in pairs]
    ).T


def rs(x, correction=True, regression="ols", **options):
    x, scales = choose(x, log_rule, min(8, max(4, len(x) // 8)), len(x) // 2, **options)
    values = []
    for m in scales:
        pieces = blocks(x, m)
        pieces = pieces[np.ptp(pieces, axis=1) > 0]
        y = np.cumsum(pieces - pieces.mean(axis=1, keepdims=True), axis=1)
        value = np.mean(np.ptp(y, axis=1) / pieces.std(axis=1, ddof=1))
        if correction:
            i = np.arange(1, m)
            ratio = np.exp(special.gammaln((m - 1) / 2) - special.gammaln(m / 2)) / np.sqrt(np.pi)
            value += np.sqrt(np.pi * m / 2) - (m - 0.5) / m * ratio * np.sqrt((m - i) / i).sum()
        values.append(value)
    return slope(scales, values, regression)


def triangles(x, combine, regression="ols", **options):
    y, lags = profile(x), short_lags(x, **options)
    areas = [combine(m / 2 * np.abs(np.diff(y[::m], 2)[::2])) for m in lags]
    return slope(lags, areas, regression)


def tta(x, **options):
    return triangles(x, np.sum, **options)


def ta(x, **options):
    return triangles(x, np.mean, **options) - 1


def spectrum(x, count):
    j = np.arange(1, count + 1)
    return 2 * np.pi * j / len(x), np.abs(np.fft.fft(x - x.mean())[j]) ** 2 / len(x)


def low_spectrum(x, bandwidth=0.65, frequencies=None):
    return spectrum(x, frequencies or min(int(len(x) ** bandwidth), len(x) // 2))


def periodogram(x, regression="ols", **options):
    angles, power = low_spectrum(x, **options)
    return 0.5 - slope(4 * np.sin(angles / 2) ** 2, power, regression)


def tapered_spectrum(x, count):
    steps = np.diff(x)
    size, t, j = len(steps), np.arange(1, len(x)), np.arange(1, count + 1)
    taper = (1 - np.exp(2j * np.pi * (t - 0.5) / size)) / 2
    ordinates = np.fft.ifft(np.roll(taper * steps, 1))[j]
    angles = 2 * np.pi * (j + 0.5) / size
    return angles, np.abs(ordinates / angles) ** 2


def with_shifts(angles, power):
    def objective(h, log_share):
        spectrum = angles ** (1 - 2 * h) + np.exp(log_share) / angles**2
        return np.log(np.mean(power / spectrum)) + np.log(spectrum).mean()

    def least(h):
        grid = np.linspace(-40, 20, 61)
        best = grid[np.argmin([objective(h, u) for u in grid])]
        bounds, accuracy = (best - 1, best + 1), {"xatol": 1e-9}
        return optimize.minimize_scalar(
            lambda u: objective(h, u), bounds=bounds, options=accuracy
        ).fun

    return minimise(least, -0.5, 1.45)


def exact_whittle(x, trend=0, **options):
    n, t = len(x), np.linspace(-1, 1, len(x))
    e = x - np.polynomial.Legendre.fit(t, x, trend)(t)
    angles = low_spectrum(x, **options)[0]

    def objective(h):
        d = h - 0.5
        w = 1 if d <= 0.5 else 0 if d >= 0.75 else (1 + np.cos(4 * np.pi * d)) / 2
        weights = np.cumprod(np.r_[1, (np.arange(n - 1) - d) / np.arange(1, n)])
        differences = signal.fftconvolve(weights, e - (1 - w) * e[0])[:n]
        power = np.abs(np.fft.fft(differences)[1 : len(angles) + 1]) ** 2
        return np.log(power.mean()) - 2 * d * np.log(angles).mean()

    start = local_whittle(e, taper=True, top=2.5, **options)
    reach = min(
        1, 2.576 * np.sqrt(1.5 / (4 * len(angles) * np.log(np.arange(len(angles)) + 1.5).var()))
    )
    while True:
        found = minimise(objective, max(start - reach, -0.5), min(start + reach, 2.5))
        if abs(found - start) < reach - 1e-9:
            return found
        start = found


def local_whittle(x, taper=False, shifts=False, top=2, **options):
    angles, power = low_spectrum(x, **options)
    if shifts:
        return with_shifts(angles, power)
    if taper:
        angles, power = tapered_spectrum(x, len(angles))

    def objective(h):
        return np.log(np.mean(angles ** (2 * h - 1) * power)) - (2 * h - 1) * np.log(angles).mean()

    return minimise(objective, -0.5, top)


def whittle(x, model="fgn"):
    angles, power = spectrum(x, (len(x) - 1) // 2)
    u, chord = angles / (2 * np.pi), 2 * np.sin(angles / 2)

    def objective(h):
        if model == "arfima":
            f = chord ** (1 - 2 * h)
        else:
            f = chord**2 * (special.zeta(2 * h + 1, u) + special.zeta(2 * h + 1, 1 - u))
        return np.log(np.mean(power / f)) + np.mean(np.log(f))

    return minimise(objective)


def autocovariance(n, h):
    k = np.arange(n, dtype=np.longdouble)
    return (((k + 1) ** (2 * h) - 2 * k ** (2 * h) + np.abs(k - 1) ** (2 * h)) / 2).astype(float)


def mle(x, restricted=True):
    n, ones, x = len(x), np.ones(len(x)), x - x.mean()

    def objective(h):
        factor = linalg.cho_factor(linalg.toeplitz(autocovariance(n, h)))
        weights = linalg.cho_solve(factor, ones)
        centred = x - weights @ x / weights.sum()
        squares = centred @ linalg.cho_solve(factor, centred)
        log_det = 2 * np.log(np.diag(factor[0])).sum()
        if restricted:
            return (n - 1) * np.log(squares) + log_det + np.log(weights.sum())
        return n * np.log(squares) + log_det

    return minimise(objective)


def doubling(a, b):
    return np.array([2**j for j in range(1, 40) if a <= 2**j <= b])


def details(x, wavelet, size, levels=None, pad=False, regression="ols", **options):
    top = 2 ** (levels or max(3, int(math.log2(len(x) / 8))))
    x, scales = choose(x - x.mean(), doubling, 2, top, **options)
    sizes = {}
    for scale in doubling(2, scales.max()):
        x, detail = pywt.dwt(x if pad else x[: len(x) // 2 * 2], wavelet, mode="periodization")
        sizes[scale] = size(np.abs(detail))
    return slope(scales, [sizes[scale] for scale in scales], regression)


def awc(x, wavelet="db24", **options):
    return 0.5 + details(x, wavelet, np.mean, **options)


def vvl(x, wavelet="haar", **options):
    return 0.5 + details(x, wavelet, lambda d: d.var(ddof=1), **options) / 2


def block_deviations(x, **options):
    x, m = choose((x - x.mean()) / x.std(ddof=1), each, 1, max(3, len(x) // 10), **options)
    s = np.array([blocks(x, size).sum(axis=1).std(ddof=1) for size in m])
    return m.astype(float), len(x) / m, s


def penalised(error, q):
    return minimise(lambda h: error(h) + (h ** (q + 1) / (q + 1) if q else 0))


def lssd(x, weight=2, penalty=50, **options):
    m, k, s = block_deviations(x, **options)

    def error(h):
        gaps = np.log(s) - h * np.log(m) - np.log((k - k ** (2 * h - 1)) / (k - 0.5)) / 2
        return np.sum((gaps - np.average(gaps, weights=m**-weight)) ** 2 / m**weight)

    return penalised(error, penalty)


def lsv(x, weight=6, penalty=50, **options):
    m, k, s = block_deviations(x, **options)

    def error(h):
        shape = (k - k ** (2 * h - 1)) / (k - 1) * m ** (2 * h)
        variance = np.sum(shape * s**2 / m**weight) / np.sum(shape**2 / m**weight)
        return np.sum((variance * shape - s**2) ** 2 / m**weight)

    return penalised(error, penalty)


def ks_distance(a, b):
    both = np.concatenate([a, b])
    return np.abs(
        np.searchsorted(a, both, "right") / len(a) - np.searchsorted(b, both, "right") / len(b)
    ).max()


def ks(x, **options):
    x, lags = choose(x, doubling, 2, max(8, len(x) // 32), **options)
    y, grid = profile(x), np.arange(1, 1000) / 1000
    unit, *lagged = (np.sort(np.abs(y[m:] - y[:-m])) for m in (1, *lags))
    distances = np.array(
        [sum(ks_distance(unit, b / m**h) for m, b in zip(lags, lagged, strict=True)) for h in grid]
    )
    ties = grid[distances <= distances.min() + 1e-12]
    return ties[len(ties) // 2]
