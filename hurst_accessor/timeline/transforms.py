"""From the arguments of `forecast`, `simulate` and `fracdiff`, and an axis, to what they run."""

import dataclasses
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.engine.prepare import Preparation
from hurst_accessor.engine.results import DATA_UNIT, STATUS, ExtraAxis, Field, Schema
from hurst_accessor.engine.sources import Timing
from hurst_accessor.engine.transform import BoundTransform
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.messages import Message
from hurst_accessor.operations.auto_fit import AutoEstimate
from hurst_accessor.operations.intervals import level_messages
from hurst_accessor.operations.prediction.forecast import Forecast
from hurst_accessor.operations.prediction.fracdiff import FractionalDifference
from hurst_accessor.operations.prediction.futures import Grid, Rescaling
from hurst_accessor.operations.prediction.simulate import Simulation

from .axis import TimeAxis
from .future import next_labels, ordered_labels, places_with_future, seasons_on_grid
from .regressors import check_regressors, covariate_messages, regressors_on

# The copies of a series, its future included, that a prediction works on.
_COPIES = 60


class Plan(NamedTuple):
    """A transform on one axis."""

    bound: BoundTransform
    timing: Timing
    #: Those of the result, in time order; None if it lies on the axis itself.
    labels: pd.Index | None
    messages: list[Message]


@dataclasses.dataclass(frozen=True)
class Transform(ABC):
    preparation: Preparation

    @property
    @abstractmethod
    def method(self) -> str: ...

    @property
    @abstractmethod
    def schema(self) -> Schema: ...

    @abstractmethod
    def settings(self) -> dict[str, object]: ...

    @abstractmethod
    def along(self, axis: TimeAxis, strict: bool = True) -> Plan:
        """Unless it is `strict`, an axis that is too short gives a status and no error."""

    @property
    def continues(self) -> bool:
        """Whether the result lies on labels that come after the axis."""
        return False


@dataclasses.dataclass(frozen=True)
class Fracdiff(Transform):
    d: float
    window: int | None

    method = "fracdiff"
    schema = Schema((Field("fracdiff", "fractional difference", unit=DATA_UNIT),))

    def settings(self) -> dict[str, object]:
        return {"d": self.d, "window": self.window, "missing": self.preparation.missing}

    def along(self, axis: TimeAxis, strict: bool = True) -> Plan:
        if strict and self.window is not None and self.window > axis.size:
            raise ValueError(
                f"window={self.window:,} is longer than the axis, of {axis.size:,} values."
            )
        options: dict[str, Any] = {
            "d": self.d,
            "window": self.window,
            "preparation": self.preparation,
        }
        bound = FractionalDifference(schema=self.schema, length=axis.size, **options)
        return Plan(bound, Timing(axis.order), None, list(axis.messages))


@dataclasses.dataclass(frozen=True)
class _Predicting(Transform):
    model: Auto
    rescaling: Rescaling
    steps: object

    def __post_init__(self) -> None:
        if self.rescaling is not None:
            checks.one_of("transform", self.rescaling, ("log", "rank"))
        if self.rescaling == "rank" and self.preparation.kind != "noise":
            raise ValueError(
                "transform='rank' is for a series that keeps to a mean. Leave kind out."
            )

    @property
    def continues(self) -> bool:
        return self.steps is not None

    def settings(self) -> dict[str, object]:
        steps = self.steps if self.steps is None else checks.as_whole(self.steps) or "labels"
        own = {"steps": steps, "transform": self.rescaling}
        return own | AutoEstimate((self.model,), self.preparation).settings()

    @abstractmethod
    def _bound(self, **shared: Any) -> BoundTransform: ...

    def along(self, axis: TimeAxis, strict: bool = True) -> Plan:
        model, sums = self.model, self.preparation.n_differences
        fit, n = AutoEstimate((model,), self.preparation), axis.size
        if strict and not model.supports_length(n - sums):
            raise ValueError(
                f"The axis has {n:,} values, and {self.method} needs {fit.min_input_length():,}."
            )
        future = next_labels(axis, self.steps) if self.continues else None
        labels = ordered_labels(axis)
        joint = labels if future is None else labels.append(future)
        whole = TimeAxis.of(joint, len(joint), attrs=axis.attrs)
        places = places_with_future(axis, whole)
        checks.fits(
            f"{self.method} over so many steps",
            8 * _COPIES * int(places[-1]),
            "Ask for fewer steps",
        )
        messages = axis.messages_for(fit)
        if model.regressor_count and strict:
            check_regressors(dataclasses.replace(model, covariates=None), axis, sums > 0)
        given = model.covariates
        if given and given.index is None and given.values.shape[1] == n < len(joint):
            raise ValueError(
                f"covariates has {n:,} rows, and must reach over the steps ahead: {len(joint):,}."
            )
        regressors, kept = regressors_on(model, whole, sums > 0)
        kept = np.arange(len(joint)) if kept is None else kept
        if len(lacking := np.setdiff1d(np.arange(n, len(joint)), kept)):
            raise ValueError(
                f"covariates has no value at {joint[lacking[0]]}. It must reach over the steps "
                "ahead: extend it, or ask for fewer."
            )
        if model.covariates and strict:
            check_regressors(model, whole, sums > 0)
            messages += covariate_messages(model, whole)
        steps, used = np.arange(places[-1] + 1), kept[kept < n]
        covariates = np.array(
            [np.interp(steps, places[kept], row) for row in regressors.covariates]
        )
        listed = [cycle.samples for cycle in model.listed_cycles if cycle.samples]
        grid = Grid(
            places[used],
            places[n:] if self.continues else places,
            seasons_on_grid(whole, places, n, listed),
            covariates.reshape(-1, len(steps)),
        )
        bound = self._bound(
            schema=self.schema,
            length=len(grid.wanted),
            model=model.as_given().with_regressors(regressors),
            preparation=self.preparation,
            rescaling=self.rescaling,
            grid=grid,
        )
        order = axis.order if len(used) == n else used if axis.order is None else axis.order[used]
        times = used.astype(float) if (every := whole.times()) is None else every[used]
        return Plan(bound, Timing(order, times), future, messages)


@dataclasses.dataclass(frozen=True)
class Forecasting(_Predicting):
    level: float

    method = "forecast"
    schema = Schema(
        (
            Field("forecast", "median forecast", unit=DATA_UNIT),
            Field("ci_low", "lower limit of the prediction interval", unit=DATA_UNIT),
            Field("ci_high", "upper limit of the prediction interval", unit=DATA_UNIT),
            STATUS,
        )
    )

    @property
    def continues(self) -> bool:
        return True

    def settings(self) -> dict[str, object]:
        return super().settings() | {"level": self.level}

    def along(self, axis: TimeAxis, strict: bool = True) -> Plan:
        plan = super().along(axis, strict)
        return plan._replace(messages=level_messages(self.level) + plan.messages)

    def _bound(self, **shared: Any) -> BoundTransform:
        return Forecast(level=self.level, **shared)


@dataclasses.dataclass(frozen=True)
class Simulating(_Predicting):
    size: int
    seed: int

    method = "simulate"

    @property
    def schema(self) -> Schema:
        members = ExtraAxis("member", np.arange(self.size), "number of the synthetic record")
        return Schema((Field("simulate", "synthetic record", unit=DATA_UNIT),), members)

    def settings(self) -> dict[str, object]:
        return super().settings() | {"size": self.size}

    def _bound(self, **shared: Any) -> BoundTransform:
        steps = shared["grid"].seasons.shape[1] if not self.continues else shared["length"]
        checks.fits(
            f"size={self.size:,}", 48 * self.size * (steps + 256), "Ask for fewer members at a time"
        )
        return Simulation(size=self.size, seed=self.seed, continues=self.continues, **shared)
