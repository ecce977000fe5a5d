"""What other libraries call our options, for the error that an unknown option gets."""

import itertools
from collections.abc import Collection

from hurst_accessor import checks

# Their words, in lower case and without underscores, and ours, the likeliest first.
_OURS = {
    "lags lag nvals ns scale sizes windows winsizes windowsizes boxsizes taus": "scales",
    "maxlag lagmax kmax maxk maxwindow maxwin maxsize maxn nmax taumax smax": "max_scale",
    "minlag lagmin kmin mink minwindow minwin minsize minn nmin taumin smin": "min_scale",
    "overlap overlapping": "segments='overlap'",
    "revseg reverse": "segments='both'",
    "polord polyorder deg degree detrend order": "order trend",
    "fit fitexp robust ransac": "regression",
    "corrected unbiased": "correction",
    "m nfreq": "frequencies",
    "power": "bandwidth",
    "qs qlist qvals moments": "q",
    "spectrum": "model",
    "level maxlevel": "levels",
    "integrate cumsum diff returns seriestype": "kind",
    "skipna dropna nanpolicy narm": "missing",
    "ci confidence conflevel": "level",
    "alpha significance siglevel signif pvalue": "level=0.95",
    "period freq cycle": "season",
    "seed randomstate": "rng",
    "centered centred center": "center centred",
    "stride": "step",
    "minnobs mincount": "min_periods",
    "on": "time",
}
# Where their value would be wrong for our option.
_OTHER_SCALE = {
    "level=0.95": " for a test at 0.05",
    "missing": ", which is 'drop' unless you say otherwise",
}
_ELSEWHERE = {
    "window": "For moving windows, call .hurst.rolling(window) first.",
    "debugplot plot show": "For the picture, call .hurst.plot().",
    "debugdata": "For the curve, call .hurst.scaling().",
    "njobs workers nthreads": "Threads are set with ha.set_options(workers=...).",
    "simplified": "rs is always the full rescaled range, as with simplified=False.",
}


def hint(option: str, known: Collection[str]) -> str:
    """A sentence, after a space, that names what the user may have meant; or nothing."""
    word = str(option).lower().replace("_", "")
    ours = (names.split() for theirs, names in _OURS.items() if word in theirs.split())
    for name in itertools.chain(*ours):
        if name.partition("=")[0] in known:
            return f" Here that is {name}{_OTHER_SCALE.get(name, '')}."
    elsewhere = (f" {way}" for theirs, way in _ELSEWHERE.items() if word in theirs.split())
    return next(elsewhere, None) or checks.suggestion(option, known)


def unknown_option(owner: str, option: str, known: Collection[str]) -> TypeError:
    return TypeError(
        f"{owner} has no option {option!r}.{hint(option, known)} "
        f"Its options are: {', '.join(known)}."
    )


def check_options(owner: str, options: Collection[str], known: Collection[str]) -> None:
    for option in options:
        if option not in known:
            raise unknown_option(owner, option, [*known, "kind", "missing"])
