"""The methods that look past a single exponent: multifractal spectra and crossovers."""

from collections.abc import Hashable, Iterable
from typing import cast

import numpy as np

from hurst_accessor.containers.base import Axis, AxisSpec, R
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.estimators import make_estimator
from hurst_accessor.estimators.dfa import Segments
from hurst_accessor.estimators.dfa.mfdfa import DEFAULT_MOMENTS, MultifractalDFA
from hurst_accessor.inference.hypothesis.crossover import Crossover
from hurst_accessor.inference.hypothesis.multifractal import MultifractalTest, Surrogates
from hurst_accessor.inference.multifractal import MultifractalSpectrum
from hurst_accessor.simulate import Seed, random_generator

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
        """The multifractal spectrum, by DFA of each moment (Kantelhardt and others 2002).

        The fields, along `q`, are `H` (the slope h(q)), `tau` = q H - 1, its derivative `alpha`,
        and `f_alpha` = q alpha - tau. Flat blocks are left out, with a warning. The default scales
        need 128 values.

        Sampling error and heavy tails alone widen a spectrum. On a few hundred values it may even
        fold back, with `f_alpha` above 1, which no true spectrum has. `multifractal_test` says
        whether the width is more than chance.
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
        """Test whether the spectrum is wider than those of the same values in another order.

        The fields are `width` (the range of alpha), `p_value`, `q_value` (Benjamini-Hochberg over
        all the series in the call), `n` and `status`. No p-value is below 1 / (1 + surrogates).
        """
        spec, generator = AxisSpec(dim, axis, numeric_only), random_generator(rng)
        is_number = isinstance(rng, int | np.integer | float)
        seed = int(cast(int, rng) if is_number else generator.integers(1 << 62))
        estimators = (MultifractalDFA.of(self._in_samples(options, spec)),)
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
        """Fit two lines that meet to the log-log curve, and test them against a single one.

        The fields are `scale` (where they meet), `H_short`, `H_long`, `p_value` (from simulated
        fractional Gaussian noise), `q_value`, `n` and `status`. Each line has three scales or more.
        """
        spec = AxisSpec(dim, axis, numeric_only)
        estimator = make_estimator(method, self._in_samples(options, spec))
        return self._apply(Crossover((estimator,), Preparation(kind, missing)), spec)
