"""Help text for the arguments that many methods share, written once."""

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import TypeVar, cast

from hurst_accessor.option_hints import unknown_option

F = TypeVar("F", bound=Callable[..., object])

_HELP = {
    "x": "The series: an array, masked array, list or dask array, with any number of axes.",
    "method": (
        "A method's name in any letter case, such as 'dfa', 'rs', 'local_whittle' or 'whittle'."
    ),
    "methods": "Names or functions. By default the paper's thirteen, and whittle.",
    "dim": (
        "xarray: the time dimension. By default the only one, else 'time', else the only date-like "
        "one."
    ),
    "axis": "The axis that is time. pandas: 0 (default) for columns as series, 1 for rows.",
    "kind": (
        "'noise' (returns, anomalies, flows) is used as it is, 'walk' is differenced, and 'price' "
        "gives log returns. H means the same in all three."
    ),
    "missing": (
        "What to do with NaN, NA, masked and infinite values: 'drop' them and join the rest, "
        "'interpolate' linearly, 'propagate' NaN to the result, or 'raise'."
    ),
    "numeric_only": "Skip columns that are not numeric, in place of raising TypeError.",
    "scales": (
        "Block lengths or lags, in samples or as durations such as '90D'. The default depends on "
        "the method and on the length of the series. For am, av, dfa and rs, 'optimal' uses the "
        "paper's partition into equal blocks."
    ),
    "min_scale": "Replaces the smallest scale of the default rule.",
    "max_scale": "Replaces the largest scale of the default rule.",
    "regression": "The log-log fit: 'ols' for least squares, 'l1' for least absolute deviations.",
    "order": "Degree of the polynomial taken from each block, from 0 to 10.",
    "segments": (
        "Where blocks start: 'forward' from the first value, 'both' also from the far end, "
        "'overlap' every half block, or 'all' at every value."
    ),
    "average": "'rms' pools the blocks' squares; 'mean' averages their standard deviations.",
    "q": "The order of the moment, from 0.000001 to 20.",
    "correction": "Apply the Anis-Lloyd-Peters correction, which makes white noise read 0.5.",
    "bandwidth": "Use the lowest floor(n ** bandwidth) frequencies.",
    "frequencies": "The number of frequencies, in place of bandwidth.",
    "centred": "Centre the moving average, on odd scales; otherwise it ends at each value.",
    "taper": "Difference and taper first (Hurvich and Chen 2000), which withstands a linear trend.",
    "shifts": "Fit a term for level shifts too (Hou and Perron 2014), so that they do not bias H.",
    "other": (
        "The second series, matched by its labels and broadcast. A time that either lacks is "
        "dropped from both. An array without labels is paired by position."
    ),
    "scale": "One scale, in place of scales.",
    "surrogates": "How many reorderings of each series to compare it with; at most 100,000.",
    "rng": "A seed or a numpy Generator. Every series gets the same random numbers.",
    "wavelet": "The name of a discrete wavelet in PyWavelets.",
    "levels": "The number of levels; by default max(3, floor(log2(n / 8))).",
    "pad": "At a level of odd length, repeat the last value in place of dropping it.",
    "weight": "Scale m counts with m ** -weight; from 0 to 20.",
    "penalty": "The q of the penalty H ** (q + 1) / (q + 1); 0 for none.",
    "model": "The spectrum to fit: 'fgn', or 'arfima' for ARFIMA(0, d, 0).",
    "restricted": "Allow for the estimated mean (REML), which removes most of the bias.",
    "level": "The confidence level, at most 0.999.",
    "null": "'ar1' is red noise with each series' own coefficient; 'white' has no memory at all.",
    "alternative": "'greater' (long memory), 'less' (antipersistence) or 'two-sided'.",
    "slope": "'ols' for least squares, or 'sen' for the median of the slopes between all pairs.",
    "first": "The first period, such as slice('1961', '1990'): labels, or positions for an array.",
    "second": "The second period, which may not overlap the first.",
    "window": "A number of values, or a span of time such as '365D' on a date-like axis.",
    "step": (
        "Keep rows 0, step, 2 step, ... in time order. A span counts usual spacings. Where those "
        "vary, as between heartbeats, it keeps the first row of each such span."
    ),
    "center": "Label each window by its middle, not its end. Such windows look ahead.",
    "min_periods": (
        "The fewest values that give an estimate. By default all those of a count window, and "
        "otherwise as many as the method needs."
    ),
    "season": (
        "'month', 'week', 'dayofyear', 'dayofweek' or 'hour', by the local date; a period in "
        "samples; or a list of these, fitted jointly. A leap day goes with 28 February. With "
        "harmonics, a period may be a fraction."
    ),
    "reference": (
        "A base period, such as slice('1961', '1990'). The mean, season and trend are fitted "
        "there, and removed everywhere."
    ),
    "harmonics": (
        "Fit this many pairs of sine and cosine, at the true dates, in place of a mean for each "
        "season. At most 50."
    ),
    "standardize": "Also divide by the seasonal standard deviation.",
    "trend": "Degree of the polynomial in time to remove: up to 3 for auto, and otherwise 10.",
    "cycles": (
        "True finds and removes exact cycles, such as a season, and False leaves them in. A list "
        "also names cycles to remove with their harmonics: 'year', spans of time such as '12.42h', "
        "or counts of samples."
    ),
    "breaks": "Labels of the axis at which the level jumps. Each is the first time at a new level.",
    "covariates": (
        "Series that may explain part of the data: a Series, a DataFrame or a 1-D DataArray, "
        "matched by label, or an array with a row for each time. Times that they lack are dropped. "
        "Not for windows or groups."
    ),
    "stationary": "False calibrates over 0 < H < 2, for series that wander as sea level does.",
    "per": (
        "What the slope is per: 'year' (the calendar's own), 'decade', 'century', 'month', "
        "'day' and so on, or a span such as '10D'. If left out, it is per year on dates, "
        "per unit of any other coordinate, and otherwise per sample. The result's "
        "attrs['per'] says which."
    ),
    "by": "A column, an index level, a pd.Grouper or an array of keys, or a list of them.",
    "time": "The column or index level that orders each group; by default a date-like index.",
    "sort": "Sort the groups by key; otherwise they come in order of appearance.",
    "observed": "Leave out categories that no row has.",
    "dropna": "Leave out rows whose key is missing.",
    "ax": "The matplotlib axes to draw on; by default new ones.",
    "against": "Draw H with its band as this option moves: 'bandwidth' or 'min_scale'.",
    "vmin": "On a map, the value at the low end of the colours. By default outliers are left out.",
    "vmax": "On a map, the value at the high end of the colours.",
    "cmap": "On a map, a matplotlib colormap. A diverging one keeps its middle for H = 0.5.",
    "transform": "On a map, the cartopy projection of the data's coordinates.",
    "options": "The method's own options.",
    "windows": "xarray: the dimension and its window, as in `rolling(time=120)`.",
}
_IGNORE_FASTER = "Ignore periods shorter than this: a count of samples, or a span such as '10D'."
_OF_A_SUM = {
    "null": (
        "The noise to test against: 'auto' (any memory, even a random walk; 32 values or more), "
        "'fgn' (stationary long memory), 'ar1' or 'white'. The last three take 10 values or more."
    ),
    "alternative": "'two-sided', 'greater' (a rise) or 'less' (a fall). The interval is two-sided.",
    "min_scale": _IGNORE_FASTER,
}
# Where a method means something else by a word.
OWN_HELP = {
    "auto": {"min_scale": f"{_IGNORE_FASTER} In place of bandwidth."},
    "trend_test": _OF_A_SUM,
    "difference_test": _OF_A_SUM,
    "diagnose": {"min_scale": _IGNORE_FASTER},
    "groupby": {"level": "An index level by number or name, or a list, in place of by."},
    "compare": {"options": "Each goes to the methods that have it; at least one must."},
    "plot": {
        "method": "A method's name, such as 'dfa' or 'auto'; 'mfdfa'; 'crossover'; or a test."
    },
    "dcca": {"average": "Only 'rms': the products have a sign."},
    "mfdfa": {"q": "The orders of the moments, each from -50 to 50."},
    "multifractal_test": {
        "null": "'iaaft' keeps the values and the periodogram; 'shuffle' keeps only the values.",
        "options": "Those of mfdfa.",
    },
}


def with_parameters(summary: str, signature: inspect.Signature, **special: str) -> str:
    """Put a Parameters section after the description, and before any other section."""
    lines = ["Parameters", "----------"]
    for name, parameter in signature.parameters.items():
        if name != "self":
            default = "" if parameter.default is parameter.empty else f", {parameter.default!r}"
            lines.append(name + default.replace(", ", " : default ", 1))
            lines.append(_indented(special.get(name) or _HELP[name]))
    description, heading, rest = summary.partition("\n\nExamples\n")
    return "\n".join([description, "", *lines]) + heading + rest


def documented(function: F) -> F:
    """Add the shared help to a docstring, and answer an unknown option with the right one."""
    summary, signature = inspect.cleandoc(function.__doc__ or ""), inspect.signature(function)
    function.__doc__ = with_parameters(summary, signature, **OWN_HELP.get(function.__name__, {}))
    if any(one.kind is one.VAR_KEYWORD for one in signature.parameters.values()):
        return function
    known = dict.fromkeys(list(signature.parameters)[1:]).keys()

    @functools.wraps(function)
    def checked(*args: object, **kwargs: object) -> object:
        for option in kwargs:
            if option not in known:
                raise unknown_option(function.__name__, option, known)
        return function(*args, **kwargs)

    return cast(F, checked)


_WRAPPED: dict[str, str] = {}


def _indented(text: str) -> str:
    if text not in _WRAPPED:
        _WRAPPED[text] = textwrap.indent(textwrap.fill(text, 84), "    ")
    return _WRAPPED[text]
