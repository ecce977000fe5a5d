"""The help for each option and field that several methods have.

An option's type is given here only where its annotation does not say it plainly. "method.option"
is for a method that means something else by a word.
"""

from hurst_accessor.bibliography import entries

OPTIONS = entries("""
x : array_like
    The series: a list, an array, a masked array or a dask array, with any number of axes.
x.axis : int
    The axis that is time.
method : str
    The name of an estimator in any letter case, such as 'auto', 'dfa' or 'whittle'.
estimate.method : str or callable
    The name of an estimator in any letter case, or a function of your own.
memory_test.method : str
    The name of an estimator, or 'lo' for Lo's modified R/S test.
crossover.method : str
    The name of any estimator that has scales.
scaling.method : str
    The name of an estimator, or 'mfdfa' for a curve at each `q`.
plot.method : str
    The name of an estimator; or 'trend_test', 'difference_test', 'correlation_test',
    'change_test', 'step_test', 'decompose', 'regress', 'forecast', 'simulate', 'crossover' or
    'mfdfa'.
methods : list of str or callable
    Names of estimators, or functions. By default the thirteen of Zhang and others, and 'whittle'.
dim : str
    For xarray, the dimension that is time. By default the only one, else 'time', else the only
    one that holds dates.
pool.weights : DataArray, Series, dict or array_like
    What each series counts for, such as the area of its cell. It is matched by its labels. A weight
    of 3 counts as three copies would, so it does not narrow the interval; 0 leaves a series out.
pool.dim : str or list
    What to pool: dimensions of an xarray object, keys of a `groupby`, or levels of a table's
    columns. By default all the series.
axis : {0, 1}
    For pandas: 0 (the default) if each column is a series, and 1 if each row is.
kind
    What the values are. 'noise' (returns, anomalies, flows) is used as it is, 'walk' (positions,
    cumulative sums) is differenced, and 'price' gives log returns. H means the same in all three.
missing
    What to do with NaN, NA, masked and infinite values: 'drop' them and join the rest,
    'interpolate' linearly, 'propagate' NaN to the result, or 'raise' an error.
numeric_only
    Skip columns that are not numeric, in place of raising TypeError.
scales : list of int or str
    The block lengths or lags to use, in samples or as durations such as '90D'. Notes has the
    default. For `am`, `av`, `dfa` and `rs`, 'optimal' uses `optimal_partition`.
min_scale : int or str
    The smallest of the default scales, in samples or as a duration.
max_scale : int or str
    The largest of the default scales, in samples or as a duration.
auto.min_scale : int or str
    Ignore variation that is faster than this: a count of samples, or a duration such as '10D'.
    Give this or `bandwidth`.
band.min_scale : int or str
    The shortest period to use, in samples or as a duration, in place of `bandwidth`.
band.max_scale : int or str
    The longest period to use, in samples or as a duration.
slowest.min_scale : int or str
    Ignore variation that is faster than this: a count of samples, or a duration such as '10D'.
scale : int or str
    One scale, in place of `scales`.
regression
    How the line is fitted to the logarithms: by least squares ('ols'), or by least absolute
    deviations ('l1'), which a stray point moves less.
order
    The degree of the polynomial that is removed from each block, from 0 to 10.
segments
    Where blocks start. 'forward' lays them end to end from the first value, and 'both' also from
    the last. 'overlap' starts one every half block. 'all' starts one at every value, so that H
    does not depend on where blocks fall.
average
    'rms' takes the root of the blocks' mean variance, and 'mean' the mean of their deviations.
dcca.average
    Only 'rms', since the products have a sign.
q
    The order of the moment, from 0.000001 to 20.
mfdfa.q : float or list of float
    The orders of the moments, each from -50 to 50. Negative ones weigh the calm stretches.
correction
    Apply the Anis-Lloyd-Peters correction, which makes white noise read 0.5.
bandwidth
    Of a series of n values, use the lowest n ** bandwidth frequencies.
frequencies
    The number of frequencies to use, in place of `bandwidth`.
centred
    Centre the moving average on each value, and use odd scales. Otherwise it ends there.
weighted
    False for ordinary least squares, and True to weight by the spectrum. By default each series
    gets the weighted fit, unless a test rejects it.
taper
    Difference and taper the series first, so that a linear trend does no harm (Hurvich and Chen
    2000).
shifts
    Add a term for jumps in the level, so that they are not read as memory (Hou and Perron 2014).
noise
    Add a term for white noise on top of the memory, as in squared returns, so that it does not pull
    H toward 0.5 (Hurvich, Moulines and Soulier 2005).
other : Series, DataFrame, DataArray or array_like
    The second series. It is matched by its labels, and a time that either lacks is dropped from
    both. A DataFrame is paired column by column, and an array by position.
surrogates
    How many reorderings of each series to compare it with; at most 100,000.
rng : int or numpy.random.Generator
    A seed or a generator. Every series gets the same random numbers.
simulate.rng : int or numpy.random.Generator
    A seed for all the series. A generator only draws that seed, and so another for each call.
multifractal_test.rng : int or numpy.random.Generator
    A seed, which the result records. A generator only draws that seed, so `default_rng(0)` gives
    other surrogates than 0 does. Every series gets the same random numbers.
wavelet
    The name of a discrete wavelet in PyWavelets.
levels
    The number of levels of the transform; by default log2(n / 8), and at least 3.
pad
    Where a level has an odd length, repeat its last value in place of dropping it.
weight
    Scale m counts with the weight m ** -weight; from 0 to 20.
penalty
    The q of the penalty H ** (q + 1) / (q + 1), which keeps H away from 1; 0 for none.
model
    The spectrum to fit: that of fractional Gaussian noise, or of ARFIMA(0, H - 1/2, 0).
restricted
    Allow for the mean being estimated (restricted likelihood), which removes most of the bias.
level
    The confidence level of the interval, at most 0.999.
groupby.level : int, str or list
    One or more levels of the index, in place of `by`.
null
    What the series would be without long memory: AR(1) noise with its own lag-one correlation,
    or independent values.
sum.null
    What the series would do by chance. 'auto' allows any memory, even a random walk, and suits
    monthly or finer data. 'fgn' is long memory about a fixed mean, and suits annual values. 'ar1'
    is short memory, and 'white' is none. 'auto' needs 32 values, and the others 10.
multifractal_test.null
    What the reorderings keep: the values and their periodogram ('iaaft'), or the values alone.
alternative
    Test for long memory ('greater'), for antipersistence ('less'), or for either.
sum.alternative
    Test for a rise ('greater'), for a fall ('less'), or for either. The interval is two-sided.
slope
    'ols' is the slope of least squares. 'sen' is the median of the slopes between all pairs of
    values, which withstands wild values.
first : slice
    The first period, such as slice('1961', '1990'). It holds labels, and includes both its ends.
    For a plain array it holds positions.
second : slice
    The second period, which may not overlap the first.
window : int or str
    A number of values, or a duration such as '365D'.
step : int or str
    Keep every so many windows, from the first row. It may be a duration. With 'ME', 'QE', 'YE' or
    a week such as 'W-FRI', keep the last row of each such period of the calendar.
center
    Label each window by its middle, not by its end. Such windows look ahead.
min_periods
    The fewest values that give an estimate. By default a window of a fixed count needs them all,
    and any other window as many as the method needs.
season : str, float or list
    'month', 'week', 'dayofyear', 'dayofweek' or 'hour', by the local date; a period in samples;
    or a list of these. With `harmonics`, a period may be a fraction.
reference : slice
    A base period, such as slice('1961', '1990'). The fit is made there, and removed everywhere.
harmonics
    Fit this many pairs of sine and cosine, in place of a mean for each season; at most 50.
standardize
    Also divide by the standard deviation of each season.
trend
    The degree of a polynomial in time to remove: at most 3 for `auto` and the tests that rest on
    it, and otherwise 10.
cycles : bool or list
    True finds and removes exact cycles, such as a season, and False leaves them in. A list also
    names cycles to remove: 'year', durations such as '12.42h', or counts of samples.
breaks : list, dict or DataArray
    Times at which the level is known to jump. Each is the first label at the new level. For each
    series' own, give a dict by column or group, or a DataArray with NaT or NaN where there is none.
covariates : Series, DataFrame, DataArray, Dataset, array_like or list of str
    Series that may explain part of the data, such as an index of El Niño. They are matched by
    label, and times that they lack are dropped; in windows they may lack none. For each series'
    own, name columns of a long table, or give xarray objects with the data's dimensions.
ahead.covariates : Series, DataFrame, DataArray, Dataset or array_like
    Series that may explain part of the data, or one for each cell. They are matched by label, and
    must reach over the steps ahead. An array has the data's rows, and then those steps.
period : slice
    The period whose mean is wanted, such as slice('1991', '2020'); by default the whole record.
steps : int or list
    How many steps to go ahead, or their labels. An uneven axis needs the labels.
size
    How many members to draw.
d
    The order of the difference, from -3 to 3. A negative one is a fractional sum.
fracdiff.window : int
    Use only this many of the latest values. The first window - 1 results are then NaN.
ahead.transform : {'log', 'rank'}
    Model the logarithms, or the normal scores of the values. The result is in the data's unit all
    the same. Values are ranked within each month, hour, weekday or listed cycle, whichever matters,
    if each has about 20 values, or 8 where the season is strong. Otherwise all are ranked together.
    So a daily forecast can jump where the month changes, and its interval then holds far less
    often. For the next few days of a river, do not use ranks.
stationary
    False lets the interval run up to H = 2, for series that wander as sea level does. It is for
    `dfa`, centred `dma`, `tta`, `ta`, `periodogram`, `local_whittle`, `exact_whittle`, `awc` and
    `vvl`; the other methods never read much above 1.
per : str
    The slope's unit of time: 'year', 'decade', 'century', 'month', 'day' and so on, or a duration
    such as '10D'. If left out, it is a year on dates, the unit of any other coordinate, and
    otherwise a sample. The result's attrs['per'] says which.
by : label, Grouper, array_like or list
    What tells the series apart: one or more columns, index levels or arrays of keys.
time : label
    The column or index level that orders each group. By default an index of dates, or else the
    order of the rows.
sort
    Sort the groups by key. Otherwise they come in order of appearance.
observed
    Leave out categories that no row has.
dropna
    Leave out rows whose key is missing.
ax : matplotlib.axes.Axes
    Where to draw; by default on new axes. For a map, they may be cartopy's.
against
    Draw H with its interval as this option moves.
vmin
    On a map, the value at the low end of the colours. By default outliers are left out.
vmax
    On a map, the value at the high end of the colours.
cmap : str or Colormap
    On a map, the colours. A diverging colormap keeps its middle for H = 0.5, or for no effect.
transform : cartopy.crs.Projection
    On a map, the projection that the data's coordinates are in. By default they are longitude
    and latitude. For 'forecast' and 'simulate', it is their own option.
options : dict
    The method's own options, such as `order` for 'dfa'.
compare.options : dict
    Each option goes to the methods that have it; at least one must.
multifractal_test.options : dict
    The options of `mfdfa`.
windows : dict
    For xarray, the dimension and its window, as in `rolling(time=120)`.
""")
#: Methods that share some meanings.
FAMILIES = {
    "trend_test": ("sum", "slowest"),
    "difference_test": ("sum", "slowest"),
    "diagnose": ("slowest",),
    "local_whittle": ("band",),
    "periodogram": ("band",),
    "regress": ("sum",),
    "step_test": ("sum",),
    "mean_interval": ("sum",),
    "forecast": ("ahead",),
    "simulate": ("ahead",),
}
FIELDS = entries("""
p_value : float
    The chance of a result this far out, if the null hypothesis holds.
q_value : float
    The p-value adjusted for all the series in the call (Benjamini and Hochberg 1995).
n : int
    The number of values that were used.
status : category
    'ok', or why the result is NaN or doubtful: 'missing', 'invalid', 'too_short', 'constant',
    'nonstationary' or 'out_of_range'. In xarray it is a code from 0 to 6, in that order.
""")
#: What a method returns, and what its plain function does.
ONE_NUMBER = (
    """float, Series or DataArray
    The Hurst exponent of each series, without a unit. It is NaN where there is no estimate.
    Lazy data gives a lazy result.""",
    """float or ndarray
    The Hurst exponent of each series, without a unit. It is NaN where there is no estimate.
    A dask array gives a dask array.""",
)
SEVERAL_FIELDS = (
    """Series, DataFrame or Dataset
    These fields, as the entries of a Series for one series, as columns for a table, and as
    variables for a DataArray. A Dataset gives a DataTree with a node for each variable. Lazy data
    gives a lazy result. Only those that say so have a unit.""",
    """Series, DataFrame or Dataset
    These fields, in pandas for one series, and in xarray for an array of several. Only those
    that say so have a unit.""",
)
