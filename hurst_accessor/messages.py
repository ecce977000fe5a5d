"""Every cause of a `HurstWarning`: its name, its text and its remedy."""

import enum
from typing import NamedTuple

_PASS_KIND = "If so, pass kind='price' or kind='walk', or remove the trend with anomalies()."
_UNUSED_DATES = (
    "by position: the dates in {column!r} are not used and may not be sorted, so the rows may be "
    "out of order, or belong to several series."
)
_OUT_OF_RANGE = (
    "out_of_range: {series}. Most estimates are outside (0, {highest:g}) or at the end of the "
    "method's range."
)


class HurstWarning(UserWarning):
    """Some estimates are NaN or doubtful. A call gives at most one, with a line for each cause.

    Attributes
    ----------
    causes : tuple of str
        The name of each cause, as `set_options(ignore_warnings=...)` takes it.

    Notes
    -----
    A warning changes no value. Dask workers never warn, so read `status` for lazy data.

    Examples
    --------
    >>> import warnings, hurst_accessor as ha
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     estimate = ha.dfa([1.0] * 100)
    >>> caught[0].message.causes
    ('constant',)
    """

    __module__ = "hurst_accessor"
    causes: tuple[str, ...] = ()


class Message(NamedTuple):
    """One line of a warning."""

    cause: str
    text: str

    def followed_by(self, sentence: str) -> "Message":
        return Message(self.cause, f"{self.text} {sentence}")


class Cause(enum.Enum):
    """A text and a remedy. Users know a cause by its name in lower case, which never changes.

    A third item makes the member another wording of the cause of that name.
    """

    def __init__(self, text: str, remedy: str, wording_of: str | None = None) -> None:
        self.text, self.remedy, self.public_name = text, remedy, wording_of or self.name.lower()

    def message(self, **details: object) -> Message:
        return Message(self.public_name, f"{self.text} {self.remedy}".format(**details))

    # The statuses.
    INVALID = (
        "invalid: {series}. The result is NaN. A value of zero or less has no logarithm, or a "
        "difference overflows.",
        "Make those values NaN, or use kind='walk' for prices and transform='rank' for 'log'.",
    )
    UNBOUND = ("invalid: {series}. The result is NaN.", "{error}", "invalid")
    TOO_SHORT = (
        "too_short: {series}. The result is NaN. Too few values are left for this method.",
        "Select the series that have more data.",
    )
    NO_WINDOW_FILLED = (
        "too_short: no window of {series} has enough values, so all results are NaN.",
        "Lower min_periods, shorten the window or fill the gaps.",
        "too_short",
    )
    CONSTANT = (
        "constant: {series}. The result is NaN. There is no variation, overall or at some scale.",
        "Drop the flat stretches.",
    )
    NONSTATIONARY = (
        "nonstationary: {series}. The result is doubtful. This looks like a price or a cumulative "
        "sum.",
        _PASS_KIND,
    )
    NONSTATIONARY_RECORD = (
        "nonstationary: {series}. The whole record looks like a price or a cumulative sum, though "
        "each window is too short to show it.",
        _PASS_KIND,
        "nonstationary",
    )
    OUT_OF_RANGE = (
        _OUT_OF_RANGE,
        "For a season, a trend or strong short memory, use fit('auto'), or anomalies() first. For "
        "a cumulative sum, pass kind.",
    )
    BELOW_RANGE = (
        _OUT_OF_RANGE,
        "Check kind, in case of differencing once too often. For a short cycle, use anomalies().",
        "out_of_range",
    )

    ABOVE_ONE = (
        "out_of_range: {series}. H is about 1 or more, and the interval assumes that it is less, "
        "so the interval is too narrow or NaN.",
        "If the series may wander, as sea level and heart rate do, {remedy}. For a price or a "
        "cumulative sum, pass kind.",
        "out_of_range",
    )

    # The values.
    FILL_VALUE = (
        "fill value: {series}. The value {values} lies far from all the others, and distorts the "
        "result.",
        "If it marks missing data, make it NaN, as with x.where(x != value).",
    )
    FILL_VALUE_IN_STREAM = (
        "fill value: {series} got a value, such as -9999, that often marks missing data. If it "
        "does, H is wrong from here on.",
        "Turn it into NaN before the stream gets it.",
        "fill_value",
    )
    OUTLIERS = (
        "outliers: {where}. These few values lie far beyond the rest, and may decide the result.",
        "If they are errors, make them NaN, and if the unit changes there, as at the split of a "
        "share, adjust for it. If they are real, compare the result without them.",
    )
    DIFFERENCED_TWICE = (
        "differenced twice: {series}. These look like returns or noise already, and kind={kind!r} "
        "differences them again, which pushes H towards 0.",
        "If so, pass kind='noise'. But a very rough walk, such as log volatility with H under 0.1, "
        "looks the same, and then this result is right.",
    )
    NIGHTS = (
        "nights: {series}. The largest steps are those across the hours without data, such as a "
        "market's nights. They are no errors, but they may decide the result.",
        "Take each day as a series, and pool them: .hurst.groupby('day', time=...).pool('day').",
    )
    NIGHTS_AHEAD = (
        "nights: {series}. The largest steps are those across the hours without data, such as a "
        "market's nights. They are no errors, but they may decide the spread within the day.",
        "For the rest of a day, take the steps, make each day's first NaN, and predict those.",
        "nights",
    )
    PACKED = (
        "packed: {name} holds floats, and has a scale_factor, an add_offset or _Unsigned. It is "
        "read as it is, so the result may be in the wrong unit.",
        "Unpack it with xr.decode_cf. If it is unpacked already, delete those attributes.",
    )
    UNAPPLIED_RANGE = (
        "valid range: {name} has a valid range, but has lost the encoding of its file, as after "
        "where, astype or arithmetic. The range may no longer hold, so values beyond it were kept.",
        "If the values are still the file's, copy that back, as with x.encoding = "
        "original.encoding. If not, delete the valid_range, valid_min and valid_max attributes.",
        "fill_value",
    )
    TIES = (
        "ties: {series}. Many values equal the one before, and ties mislead {methods}:",
        "use dfa, or sample less often.",
    )

    # The estimates, and the model behind an interval.
    BIASED = (
        "biased: at {n:,} values, {method} reads white noise as {mean:.2f} on average, in place of "
        "0.5.",
        "Use fit(), which allows for that, or more values.",
    )
    NO_INTERVAL = (
        "biased: the error of noise=True depends on the size of the noise, so it has no interval.",
        "To judge it, simulate fgn of your length plus such noise, and estimate that.",
        "biased",
    )
    ONE_BLOCK = (
        "one block: scale {scale:,} holds one block of the {n:,} values, so {method} is imprecise.",
        "Use scales of at most {limit:,}, or fit() for the interval.",
    )
    BEND = (
        "bend: the spectrum of {series} bends between min_scale and max_scale, so no one slope "
        "describes that band, and the interval is too narrow.",
        "Look at plot(), and take a narrower band.",
    )
    DIFFERENT_H = (
        "different H: the series of {pools} differ more than chance explains, so one H does not "
        "describe them, and the interval is too narrow.",
        "Estimate each series, and pool those that are alike.",
    )
    TWO_PEAKS = (
        "two peaks: {series}. The data fits two different values of H, one of them with strong "
        "short memory, so a few more values may move the estimate from one to the other.",
        "Use fit('auto'), whose interval spans both.",
    )
    NO_SLOW_POWER = (
        "out_of_range: {series}. There is almost no variation at the longest time scales, as after "
        "a high-pass or band-pass filter. The model does not fit, and H means nothing.",
        "Use the data as it was before the filter, or dfa on scales inside the band.",
        "out_of_range",
    )
    TREND = (
        "trend: {series}. {shape} is beyond doubt. It is read as memory, and raises H.",
        "To remove it, pass trend={degree} to auto, fit or summary.",
    )
    TREND_LEFT_OUT = (
        "trend: {series}. The record has a trend that is beyond doubt, and it is not carried on.",
        "If it will go on, pass trend=1.",
        "trend",
    )
    STEP_OR_LINE = (
        "trend: {series}. A straight line fits about as well as the step, so this may be a trend.",
        "Look at plot('step_test'). trend=1 tests for a step beside a line, with less power.",
        "trend",
    )
    SHIFTS = (
        "shifts: {series}. The level jumps{where} at {label}. It is read as memory, and raises H.",
        "To remove the step, pass breaks=[{label}]. step_test() gives the time and size of each.",
    )
    UNSEEN_SEASON = (
        "unseen season: {series}. Some of these times lie in a part of the year, the week or the "
        "day that the record never has, so the result there is NaN.",
        "Ask only for seasons that were observed.",
    )
    CLOSED = (
        "unseen season: steps has {label}, a time at which the record is always closed. It gets "
        "the result of the next open time.",
        "Ask only for open times, or give a count.",
        "unseen_season",
    )
    PART_OF_YEAR = (
        "unseen season: {series}. A part of the year is never observed, so the interval is for the "
        "long-run mean of the other seasons.",
        "For that of the whole year, add values from the rest of it.",
        "unseen_season",
    )
    RANDOM_WALK = (
        "random walk: {series}. Nothing is significant, because a random walk cannot be ruled out, "
        "and one drifts this far by chance.",
        "null='fgn' assumes that the series would otherwise keep to a fixed mean: pass it if you "
        "know that. A curved trend looks like a walk too, so a shorter period may tell more.",
    )
    FEW_EFFECTIVE = (
        "few effective values: {series}. Both series change so slowly that n_effective is under 6, "
        "too small to find even a strong correlation.",
        "Use a longer record, or pass kind='walk' to compare their changes.",
    )
    CYCLE = (
        "cycle: {series}. An exact cycle of about {period:.4g} samples biases {method}, and its "
        "interval does not allow for that.",
        "Remove it with anomalies(), or use fit('auto').",
    )
    SHORT_MEMORY = (
        "short_memory: {series}. There is short memory at the scales that {method} uses, so H is "
        "biased and its interval too narrow.",
        "Use fit('auto'), or only longer scales. For a price or a cumulative sum, pass kind.",
    )
    GAPS = (
        "gaps: in {series}, the gaps may move H by {shift:.2f}, which the interval does not "
        "allow for.",
        "Compare with the longest stretch that has no gaps.",
    )
    LOOKS_AHEAD = (
        "looks ahead: in {series}, a gap was filled from the value after it, which was not yet "
        "known.",
        "Use missing='drop', or fill the gaps with ffill first.",
    )
    UNWEIGHTED = (
        "unweighted: {series} got ordinary least squares, since a coefficient differs between time "
        "scales. A term may act slowly, be measured with error, or hold the series' own past.",
        "Smooth or shift a slow driver, or pass weighted=False.",
    )
    PRICE_COVARIATE = (
        "price covariate: with kind='price', the data's log returns are fitted to the changes of "
        "{name!r}, which looks like {what}.",
        "Pass the logs of its prices, as in np.log(index).",
    )
    FLAT_BLOCKS = (
        "flat blocks: {count:,} were left out ({series}), since they would dominate the negative "
        "moments. The spectrum describes the rest.",
        "Use larger scales to leave out less.",
    )
    SIGN_CHANGES = (
        "sign changes: {series}. H is NaN. The cross-covariance changes its sign between scales, "
        "as that of unrelated series does, so it follows no power law.",
        "Use dcca_correlation().",
    )

    # The call.
    LOW_LEVEL = (
        "low level: level={level:g} asks for an interval that holds the truth {level:.0%} of the "
        "time.",
        "For a test at {level:g}, pass level={complement:g}.",
    )
    TABLE_AXIS = (
        "table axis: x is a table of {rows:,} rows and {columns:,} columns, and each row was read "
        "as a series.",
        "Pass axis=0 if each column is one, or axis=1 to keep this.",
    )

    SPARSE_PERIOD = (
        "sparse period: {series}. One of the two periods is mostly without values, so its mean is "
        "that of a small part.",
        "See n_first and n_second, and name periods that the record covers.",
    )
    SPACING_CHANGES = (
        "drifting spacing: a scale given as a span of time is counted in the first values' "
        "spacing, and that changes later on. There the scale is another span.",
        "Resample onto one step first, or analyse each part on its own.",
        "drifting_spacing",
    )

    NEGATIVE = (
        "negative: {series}. The record is never below zero, and some predicted values are.",
        "Pass transform='log', or transform='rank' if it has zeros.",
    )
    SWINGS = (
        "swings: {series}. The members' yearly or other slow means move {ratio:.2g} times as much "
        "as the record's, so long high or low spells come too often or too seldom.",
        "Aggregate first, as to months or years, and simulate that. Or try another transform.",
    )

    # Two series.
    UNEQUAL_STEPS = (
        "mismatch: the data has a step of {ours}, and {other} one of {theirs}. Each longer "
        "interval was paired with just one of the values inside it.",
        "Average the finer series over those same intervals first, as with resample('MS').mean() "
        "for months, or 'YE-SEP' for years that end in September.",
        "mismatch",
    )
    FEW_MATCHED = (
        "mismatch: the data and {other} each have at least {inside:,} values in the span that they "
        "share, and only {kept:,} of their labels match.",
        "Put them on the same times first, as with resample or interpolate.",
        "mismatch",
    )

    # Guesses, and dates that look misread.
    GUESSED_ORDER = (
        "guess: the index has no name, and its numbers look like {unit}s, so the rows were sorted "
        "by them.",
        "If they are only row labels, call reset_index(drop=True), or set_index to the dates. If "
        "they are time, name them, as with rename_axis('time').",
        "guess",
    )
    WATER_YEARS = (
        "guess: each year's months do not start with its earliest, so the years were taken for "
        "water years, whose first months belong to the calendar year before.",
        "If so, name the level 'water year'. If not, call sort_index().",
        "guess",
    )
    STAMPED_AT_ENDS = (
        "guess: the months have bounds and run from a February to a January, so each stamp was "
        "taken for the end of the month before.",
        "Make the first of the bounds the coordinate, as with assign_coords(time=ds.time_bnds[:, "
        "0].values).",
        "guess",
    )
    MIDDLE_OF_YEAR = (
        "guess: of the data and {other}, one has calendar years, and the other stamps at the turn "
        "of June and July. Those were taken for the middles of calendar years.",
        "If so, convert them with to_period('Y'). If they are years to June, average both series "
        "over the same years, as with resample('YE-JUN').",
        "guess",
    )
    NOT_A_DATE = (
        "suspect dates: the labels are read as dates, but {labels} cannot be one, and was put "
        "between its neighbours.",
        "Correct or drop those rows.",
        "suspect_dates",
    )
    STRAY_DATE = (
        "suspect dates: {stray} lies far from all the other times, which begin or end at {next}. "
        "It decides any slope.",
        "Correct or drop that row.",
        "suspect_dates",
    )
    WRONG_CENTURY = (
        "suspect dates: those from {first} to {last} would fit just before the first, if they were "
        "a century earlier. Years of two digits are misread so.",
        "Subtract pd.DateOffset(years=100) from them.",
        "suspect_dates",
    )
    DAY_AND_MONTH = (
        "suspect dates: they would be in order and evenly spaced if day and month changed places, "
        "as in {date}.",
        "Parse the text again, with a format such as '%d/%m/%Y'.",
        "suspect_dates",
    )

    # Seasons.
    ONE_MEMBER = (
        "one member: {share:.0%} of the values are the only one of their season, so their "
        "anomalies are exactly zero.",
        "Pass harmonics, such as harmonics=3, to fit a smooth cycle, or use a coarser season.",
    )
    SLIPPING_SEASON = (
        "slipping season: season={season} counts rows, and {cycle} does not always hold that many, "
        "so the season slips against the calendar and is not removed.",
        "Use season={meant}.",
    )
    NO_REFERENCE = (
        "no reference: the anomalies at {count:,} times are NaN, since the reference period does "
        "not hold their season, or their group.",
        "Use a longer reference period, a coarser season, or harmonics.",
    )
    WEEKENDS = (
        "weekends: with harmonics, season={season} counts calendar days, and this axis skips the "
        "weekends.",
        "Use season='dayofweek' for the week, or 'dayofyear' for the year.",
    )

    # The order of the values.
    BY_POSITION = (
        "by position: the labels look like dates ({label!r}) that may not be sorted, and they are "
        "read in the order given.",
        "Convert them with pd.to_datetime, stating the format.",
    )
    UNUSABLE_DATES = (
        "by position: the values are read in the order given.",
        "{error}",
        "by_position",
    )
    UNUSED_DATE_COLUMN = (
        _UNUSED_DATES,
        "Call set_index({column!r}) first. For a long table, use "
        ".hurst.groupby(key, time={column!r}).",
        "by_position",
    )
    UNUSED_DATES_IN_GROUPS = (
        _UNUSED_DATES,
        "Pass time={column!r} to groupby, after pd.to_datetime if they are text.",
        "by_position",
    )
    UNUSED_DATE_VARIABLE = (_UNUSED_DATES, "Make them a coordinate of real dates.", "by_position")
    UNSORTED_COORDINATE = (
        "by position: the labels ({name}) do not run one way, so the rows are read in the order "
        "given, and any slope is per sample.",
        "Call sort_index() or sortby() first. If the order is right, drop the labels.",
        "by_position",
    )
    ROW_LABELS = (
        "row labels: the index holds whole numbers and has no name, so it is taken for what is "
        "left of a table's row numbers. The rows are read by position, and any slope is per "
        "sample.",
        "If that is right, call reset_index(drop=True). If the numbers measure time, name them, as "
        "with rename_axis('year').",
    )
    UNKNOWN_UNIT = (
        "unknown unit: the axis does not say how long a step is, so the slope is per {unit}, and "
        "not per year.",
        "Give it dates, or name its unit, as with rename_axis('month'), 'years BP' for ages, or a "
        "coordinate's units attribute. Or leave per out.",
    )
    STACKED = (
        "stacked: the index looks like that of several series, which are read as one.",
        "Use .hurst.groupby(level={levels!r}) for one result each. If it is one series, give it a "
        "single index of dates.",
    )
    REPEATED_TIMES = (
        "Dates repeat ({date}), and are read in the order given.",
        "If this is a long table of several series, use .hurst.groupby(key, time=...).",
    )
    REPEATED_TIMES_IN_GROUPS = (
        "Times repeat inside groups ({groups}); those rows are read in the order given.",
        "Add the missing key to groupby, or drop or average the repeats.",
        "repeated_times",
    )
    DRIFTING_SPACING = (
        "drifting spacing: {series}. The time between values changes severalfold along the record, "
        "and {method} takes them as evenly spaced.",
        "Average onto the coarsest step first, as with resample('MS').mean(), or use fit('auto').",
    )
    OUT_OF_ORDER = (
        "out of order: this block starts at {date}, which is not after the end of the one before. "
        "It was added all the same.",
        "Feed each block once, oldest first.",
    )
    CHUNKED_IN_TIME = (
        "The data is chunked along time, so computing this without a cluster may hold "
        "{gigabytes:,.1f} GB at once.",
        "Start a dask.distributed Client before this call, which regroups the data on disk, or "
        "open the data with smaller chunks on the other dimensions.",
    )


CAUSE_NAMES = tuple(sorted({cause.public_name for cause in Cause}))
