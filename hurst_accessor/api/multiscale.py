"""The methods that look past a single exponent: multifractal spectra and crossovers."""

from collections.abc import Hashable, Iterable
from typing import cast

import numpy as np

from hurst_accessor import checks
from hurst_accessor.containers.base import Axis, AxisSpec, R
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.estimators import make_estimator
from hurst_accessor.estimators.dfa import Segments
from hurst_accessor.estimators.dfa.mfdfa import DEFAULT_MOMENTS, MultifractalDFA
from hurst_accessor.generators import Seed, random_generator
from hurst_accessor.operations.hypothesis.crossover import Crossover
from hurst_accessor.operations.hypothesis.multifractal import MultifractalTest, Surrogates
from hurst_accessor.operations.multifractal import MultifractalSpectrum

from .docstrings import documented
from .estimators import EstimatorMethods, Regression, Scale, Scales


class StructureMethods(EstimatorMethods[R]):
    @documented
    def mfdfa(
        self,
        dim: Hashable = None,
        *,
        q: Iterable[float] | float = DEFAULT_MOMENTS,
        order: int = 1,
        segments: Segments = "forward",
        scales: Scales = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        regression: Regression = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate the multifractal spectrum, by multifractal DFA.

        The result has a row for each `q`. In windows, `q` is a level of the columns.

        Fields
        ------
        H : float
            The generalised exponent h(q).
        tau : float
            The mass exponent, q h(q) - 1.
        alpha : float
            The Hölder exponent, which is the derivative of `tau` by q.
        f_alpha : float
            The singularity spectrum, q alpha - tau.

        Notes
        -----
        Let v be the variance that `dfa` leaves in a block of m values. Then F(m) = mean(v^(q /
        2))^(1 / q) grows as m^h(q); at q = 0, F is exp(mean(log v) / 2). If h falls as q rises,
        large and small swings scale differently. The default scales run from 16 to n / 10, and need
        128 values.

        Flat blocks would rule the negative moments, so they are left out, with a warning. A block
        counts as flat if a run of eight or more equal values fills over half of it.

        Do not read the width of a spectrum without `multifractal_test`: chance and heavy tails
        widen it. On a few hundred values it may even fold back, with `f_alpha` above 1.

        References
        ----------
        Kantelhardt 2002

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.cascade(12, 0.75))
        >>> x.hurst.mfdfa(q=[-2, 0, 2])["H"].round(2).to_dict()
        {-2.0: 1.52, 0.0: 1.11, 2.0: 0.72}
        """
        spec = AxisSpec(dim, axis, numeric_only)
        options = {"q": q, "order": order, "segments": segments, "regression": regression}
        given = {"scales": scales, "min_scale": min_scale, "max_scale": max_scale}
        estimator = MultifractalDFA.of(self._in_samples({**options, **given}, spec))
        return self._apply(MultifractalSpectrum((estimator,), Preparation(kind, missing)), spec)

    @documented
    def multifractal_test(
        self,
        null: Surrogates = "iaaft",
        *,
        surrogates: int = 99,
        rng: Seed = 0,
        dim: Hashable = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
        **options: object,
    ) -> R:
        """Test whether a multifractal spectrum is wider than chance.

        Fields
        ------
        width : float
            The range of `alpha` in `mfdfa`.
        p_value
        q_value
        n
        status

        Notes
        -----
        The width is compared with those of the same values in other orders. Under 'iaaft' the
        reorderings keep the periodogram, so a small p-value points to nonlinear dependence, such as
        clustered volatility. No p-value is below 1 / (1 + surrogates).

        Do not use 'shuffle' on a series with memory: memory alone makes it reject.

        References
        ----------
        Schreiber 1996; Kantelhardt 2002; Benjamini 1995

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.cascade(12, 0.75))
        >>> result = x.hurst.multifractal_test("shuffle")
        >>> [round(result[name], 2) for name in ("width", "p_value")]
        [1.6, 0.01]
        """
        spec, generator = AxisSpec(dim, axis, numeric_only), random_generator(rng)
        is_number = isinstance(rng, int | np.integer | float)
        seed = int(cast(int, rng) if is_number else generator.integers(1 << 62))
        estimators = (MultifractalDFA.of(self._in_samples(options, spec)),)
        checks.whole_number("rng", seed, 0, 1 << 1024)  # the result's attributes must hold it
        analysis = MultifractalTest(estimators, Preparation(kind, missing), null, surrogates, seed)
        return self._apply(analysis, spec)

    @documented
    def crossover(
        self,
        method: str = "dfa",
        dim: Hashable = None,
        *,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
        **options: object,
    ) -> R:
        """Find the scale at which H changes, and test whether it does.

        Fields
        ------
        scale : float
            Where the two lines meet, in samples.
        H_short, H_long : float
            The H of the scales below and above it.
        p_value
        q_value
        n
        status

        Notes
        -----
        Two lines that meet are fitted to the log-log curve by least squares, with three scales or
        more on each side. The curve's largest change of slope is compared with those of 100 to
        2,000 simulated series that have a single H. So no p-value is below 0.0005.

        Two lines always meet somewhere. Do not report `scale` unless `p_value` is small. A season
        or a trend makes a crossover too.

        References
        ----------
        Hu 2001; Benjamini 1995

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(4000, 0.5, rng=0)).ewm(alpha=0.15).mean()  # short memory
        >>> result = x.hurst.crossover()
        >>> [round(result[name], 2) for name in ("scale", "H_short", "H_long", "p_value")]
        [57.69, 1.14, 0.69, 0.0]
        """
        spec = AxisSpec(dim, axis, numeric_only)
        estimator = make_estimator(method, self._in_samples(options, spec))
        return self._apply(Crossover((estimator,), Preparation(kind, missing)), spec)
