"""The words for one series, and for many."""

import math
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from hurst_accessor.diagnostics.model import as_break
from hurst_accessor.engine.placement import IndexUnit
from hurst_accessor.engine.results import OK, STATUS_NAMES
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.operations.diagnosis import VERDICTS
from hurst_accessor.operations.summary import MOST_CYCLES, Summary
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.version import __version__

from .report import Section

_LISTED, _LONGEST_NAME = 8, 24
_SIGNIFICANT, _WIDE = 0.01, 0.5
# Many series get no sentence if a curve or a step decides H in more than this share of them.
_UNDECIDED = 0.1
_NOUNS = {"noise": "values", "walk": "increments", "price": "log returns"}
_STATUSES = {
    "missing": "There are no values, or there is a gap and missing='propagate'.",
    "invalid": "A price is zero or less, or a difference overflows. Make those values NaN.",
    "too_short": "Too few values are left. auto needs 32, and more with cycles or covariates.",
    "constant": "Nothing varies, once the trend and the cycles are removed.",
    "nonstationary": "It wanders as a random walk does. For prices or positions, pass "
    "kind='price' or kind='walk'.",
    "out_of_range": "Its slow swings seem to have been filtered out, so no power law describes it.",
}
_FINDINGS = {
    "outliers": "A few extreme values may decide the result. Mask any that are errors.",
    "ties": "One value makes up much of the series. Read H with care.",
    "cycle": "A cycle, which auto allows for. For other methods, take anomalies() first.",
    "trend": "A trend, which auto allows for. trend_test() gives its size.",
    "shifts": "The level may jump, though short memory can mimic that. step_test() looks for one "
    "jump. For many small ones, use local_whittle(shifts=True, bandwidth=0.8).",
    "short_memory": "Short memory, which auto allows for. Other methods are biased by it.",
}
_TREND_LEFT_IN = "A trend, which trend=0 leaves in. trend_test() gives its size."
_NOTHING_FOUND = "No outliers, ties, cycle, trend, jumps or short memory were found."
_UNITS = {"year": 365.2425 * 86_400, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}


class Subject(NamedTuple):
    """What a section is about."""

    name: str
    analysis: Summary
    #: That of a single series, unless it is a group.
    axis: TimeAxis | None = None
    unit: str = ""

    @property
    def model(self) -> Auto:
        return cast(Auto, self.analysis.estimators[0])

    @property
    def noun(self) -> str:
        return _NOUNS[self.analysis.preparation.kind]

    @property
    def interval(self) -> str:
        return f"{100 * self.analysis.level:g}% interval"

    @property
    def method(self) -> str:
        scale = self.model.min_scale
        ignored = f", ignoring periods under {scale:,} samples" if scale else ""
        return f"by the auto method of hurst_accessor {__version__}{ignored}"

    @property
    def trend(self) -> str:
        return ("a constant mean", "a linear trend", "a quadratic trend", "a cubic trend")[
            self.model.trend
        ]

    @property
    def known_terms(self) -> list[str]:
        breaks, covariates = self.model.breaks or (), self.model.covariates
        steps = (
            [f"the {_plural('step', len(breaks))} at {_listed(list(map(str, breaks)))}"]
            if breaks
            else []
        )
        return steps + [
            f"the covariate {name}" for name in (covariates.names if covariates else ())
        ]


def of_one(subject: Subject, facts: dict[str, Any]) -> Section:
    title = f"Long memory of {subject.name or 'the series'}"
    status = STATUS_NAMES[int(facts["status"])]
    values = f"{facts['n']:,.0f} {subject.noun}"
    if math.isnan(facts["H"]):
        return Section(
            title, [("Data", values), ("H", f"No estimate ({status}). {_STATUSES[status]}")]
        )
    axis, span = subject.axis, ""
    gaps = (
        facts["last"] - facts["first"] + 1 - facts["n"] - subject.analysis.preparation.n_differences
    )
    if axis is not None and axis.times() is not None:
        ends = (axis.show(int(facts[end])).removesuffix(".0") for end in ("first", "last"))
        span = " from {} to {}".format(*ends)
    estimate = (
        f"{facts['H']:.2f} ({subject.interval} {facts['ci_low']:.2f} to {facts['ci_high']:.2f})"
    )
    meaning = _meaning(facts) if status == "ok" else f"Doubtful ({status}). {_STATUSES[status]}"
    rows = [
        ("Data", values + span + f", and {gaps:,.0f} missing" * bool(gaps > 0)),
        ("H", f"{estimate}. {meaning}"),
    ]
    if undecided := bool(facts["curve"] or facts["step"]):
        rows[1:] = [
            ("Decide first", _choice(subject, facts)),
            ("H", f"{estimate}, with it left in."),
        ]
    others = _cycles(subject, facts) + subject.known_terms
    size = f"{_number(abs(facts['rise']))} {subject.unit}".strip()
    change = _change(facts["rise"], size, subject.axis)
    chance = "p < 0.001" if facts["p_trend"] < 0.001 else f"p = {facts['p_trend']:.2g}"
    trend = f"A linear {change} over the record ({chance} under this memory)"
    trend = trend if subject.model.trend == 1 else subject.trend.capitalize()
    rows.append(("Removed", "; ".join([trend, *others]) + "."))
    findings = [_FINDINGS[name] for name in _found(facts)] or [_NOTHING_FOUND]
    if undecided:  # the other tests were run with the curve or the step left in
        findings = [_FINDINGS[name] for name in _found(facts) if name in ("outliers", "ties")]
    elif subject.model.trend == 0:
        findings = [_TREND_LEFT_IN if one == _FINDINGS["trend"] else one for one in findings]
    rows += [("" if k else "Checks", words) for k, words in enumerate(findings)]
    sentence = (
        f"The Hurst exponent of {values}{span} was {estimate}, estimated {subject.method}, "
        f"allowing for {_listed(['short memory', subject.trend, *others])}."
    )
    return Section(title, rows, sentence if status == "ok" and not undecided else "")


def _choice(subject: Subject, facts: dict[str, Any]) -> str:
    without = "{:.2f} ({:.2f} to {:.2f})".format(
        *(facts[f"{k} without"] for k in ("H", "low", "high"))
    )
    without = "undefined" if math.isnan(facts["H without"]) else without
    if facts["curve"]:
        term = "A curved trend" if facts["degree"] > 1 else "A trend"
        remedy = f"pass trend={facts['degree']:.0f}"
    elif subject.axis is None:
        term, remedy = "A step", "pass as breaks the time that step_test() gives"
    else:
        label = as_break(subject.axis.show(int(facts["step at"])))
        term, remedy = f"A step at {label.strip(chr(39))}", f"pass breaks=[{label}]"
        remedy = f"add {label} to breaks" if subject.model.breaks else remedy
    return (
        f"{term} is beyond doubt, and decides H. Without such terms, H is {without}. If it is "
        f"no part of the memory, {remedy}. If it is, report the H of fit('auto')."
    )


def _meaning(facts: dict[str, Any]) -> str:
    low, high = facts["ci_low"], facts["ci_high"]
    if low > 1:
        return "The series wanders, and does not return to a mean."
    if low > 0.5 and facts["H"] > 1:
        return "The series has long memory, so strong that it may not return to a mean."
    if low > 0.5:
        return "The series has long memory: high and low values come in long runs."
    if high < 0.5:
        return "The series is antipersistent: its moves tend to be undone."
    little = " The record is too short, or too smooth, to say much." * bool(high - low > _WIDE)
    return f"The interval holds 0.5, so long memory is not shown.{little}"


def _found(facts: dict[str, Any]) -> list[str]:
    """All that `diagnose` found, of which its verdict is the first."""
    found = {
        "cycle": math.isfinite(facts["period"]),
        **{name: facts[f"p_{name}"] < _SIGNIFICANT for name in ("trend", "shifts", "short_memory")},
    }
    verdict = VERDICTS[int(facts["verdict"])]
    return [name for name in VERDICTS[1:] if name == verdict or found.get(name)]


def _change(rise: float, size: str, axis: TimeAxis | None) -> str:
    """`rise` is from the first row to the last. A rise with age may be a fall with time."""
    along = ""
    if axis and not axis.reading.is_time and axis.reading.unit.name not in ("sample", "index"):
        labels = cast(pd.Index, axis.given)
        rise, along = rise if labels[-1] > labels[0] else -rise, f" with {labels.name}"
    return f"{'rise' if rise > 0 else 'fall'} of {size}{along}"


def _cycles(subject: Subject, facts: dict[str, Any]) -> list[str]:
    unit = None if subject.axis is None else subject.axis.index_unit()
    periods = []
    for k in range(MOST_CYCLES):
        if math.isfinite(steps := facts[f"steps {k}"]):
            periods.append(
                _duration(facts[f"time {k}"], unit)
                if unit and unit.seconds
                else _count(steps, "sample")
            )
    periods = list(dict.fromkeys(periods)) + ["more"] * bool(facts["cycles"] > MOST_CYCLES)
    if not periods:
        return []
    which = "a cycle" if len(periods) == 1 else "cycles"
    return [f"{which} of {_listed(periods)}{' with harmonics' * bool(facts['harmonics'])}"]


def _duration(time: float, unit: IndexUnit) -> str:
    """Near a day or an hour, the smaller unit tells the tides apart."""
    seconds, units = time * (unit.seconds or 1), _UNITS | {"year": unit.year}
    for name, one in units.items():
        if seconds > 2 * one or abs(seconds / one - 1) < (0.005 if name == "year" else 1e-4):
            return _count(seconds / one, name)
    return _count(seconds, "second")


def _count(size: float, unit: str) -> str:
    shown = _number(size, 4 if unit == "hour" else 3)
    return f"{shown} {unit}{'s' * (shown != '1')}"


def of_many(subject: Subject, facts: pd.DataFrame) -> Section:
    """With a row for each series."""
    title = f"Long memory of {len(facts):,} series{f' of {subject.name}' * bool(subject.name)}"
    used = facts[facts["H"].notna()]
    rows, sentence = [("Status", _counts(facts["status"], STATUS_NAMES))], ""
    if len(used):
        low, middle, high = used["H"].quantile([0.05, 0.5, 0.95])
        spread = f"nine in ten lie from {low:.2f} to {high:.2f}"
        if len(used) < 20:
            spread = f"the range is {used['H'].min():.2f} to {used['H'].max():.2f}"
        sound = used[(used["status"] == OK) & (used["curve"] + used["step"] == 0)]
        above, below = (sound["ci_low"] > 0.5).sum(), (sound["ci_high"] < 0.5).sum()
        doubtful = len(used) - len(sound)
        width, shortest, longest = (
            (used["ci_high"] - used["ci_low"]).median(),
            *used["n"].agg(["min", "max"]),
        )
        lengths = (
            f"{shortest:,.0f}{f' to {longest:,.0f}' * bool(longest > shortest)} {subject.noun}"
        )
        sides = (
            f"{above:,} above 0.5, {below:,} below, and {len(sound) - above - below:,} around it"
        )
        sides += f"; {doubtful:,} more are doubtful" * bool(doubtful)
        rows = [
            ("Data", f"{lengths} in each of the {len(used):,} series with an estimate"),
            ("H", f"The median is {middle:.2f}, and {spread}."),
            (
                "Intervals",
                f"{subject.interval}s: {sides}. Their median width is {width:.2f}.",
            ),
            *rows,
            ("Verdict", _counts(used["verdict"], list(VERDICTS))),
        ]
        allowed = ["short memory", subject.trend, *["cycles"] * bool(subject.model.cycles)]
        sentence = (
            f"The median Hurst exponent of {len(used):,} series of {lengths} was {middle:.2f}, and "
            f"the {subject.interval} lay above 0.5 for {above:,} of them, estimated "
            f"{subject.method}, allowing for {_listed(allowed + subject.known_terms)}."
        ) + f" That count leaves out {doubtful:,} that the model did not fit." * bool(doubtful)
    if doubts := [
        name
        for name in STATUS_NAMES[5:]
        if (facts["status"] == STATUS_NAMES.index(name)).mean() > 0.5
    ]:
        rows, sentence = [*rows, ("Doubtful", f"Most are {doubts[0]}. {_STATUSES[doubts[0]]}")], ""
    left = used["curve"] + used["step"] > 0
    if left.sum() > _UNDECIDED * len(used):
        counts = {"a curve": used["curve"].sum(), "a step": used["step"].sum()}
        terms = _listed([f"{term} in {count:,.0f}" for term, count in counts.items() if count])
        words = (
            f"H is decided by {terms} of the series. Without those, the median H is "
            f"{used['H without'].where(left, used['H']).median():.2f}. trend= removes a curve, and "
            "breaks= a step at the time that step_test() gives."
        )
        rows, sentence = [("Decide first", words), *rows], ""
    for name, one in facts.iterrows() if len(facts) <= _LISTED else ():
        words = (
            "{H:.2f} ({ci_low:.2f} to {ci_high:.2f})".format(**one)
            if one.notna()["H"]
            else "no estimate"
        )
        note = (
            STATUS_NAMES[int(one["status"])]
            if one["status"] != OK
            else VERDICTS[int(one["verdict"])]
        )
        rows.append((f"H of {_brief(name)}", f"{words}, {note}"))
    return Section(title, rows, sentence)


def _counts(codes: pd.Series, names: list[str]) -> str:
    counts = np.bincount(codes.to_numpy(np.int64), minlength=len(names))
    return (
        ", ".join(
            f"{counts[k]:,} {names[k]}" for k in np.argsort(-counts, stable=True) if counts[k]
        )
        or "none"
    )


def _brief(name: object) -> str:
    words = " ".join((", ".join(map(str, name)) if isinstance(name, tuple) else str(name)).split())
    return words if len(words) <= _LONGEST_NAME else f"{words[: _LONGEST_NAME - 1]}…"


def _number(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):,g}"


def _plural(noun: str, count: int) -> str:
    return noun + "s" * (count != 1)


def _listed(words: list[str]) -> str:
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)
