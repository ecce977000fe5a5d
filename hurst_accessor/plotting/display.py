"""How each kind of result is shown, be it fresh or reopened from a file."""

import math
from collections.abc import Collection, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from hurst_accessor.engine.operation import Operation
from hurst_accessor.engine.results import OK
from hurst_accessor.numerics.types import Array

from .drawing.estimates import Captions, PlotValues
from .drawing.style import brief, text

#: The first of these that a result has is the one that is drawn.
MAIN_FIELDS = (
    *("r", "slope", "difference", "step", "rho", "H_after", "coefficient", "mean", "forecast"),
    *("simulate", "noise", "scale", "verdict", "H", "Δh"),
)
_ALPHA = 0.05


class Display(NamedTuple):
    #: The picture of a few whole series with their data.
    picture: Literal[
        "scaling", "crossover", "moments", "trend", "difference", "correlation", "change", "terms",
        "ahead", "step", "mean",
    ]  # fmt: skip
    label: str
    #: The field that a map shows; the one that a line or a dot shows, and its name in a legend.
    estimate: str
    centre: str
    centre_label: str
    #: The value that means no memory, or no trend.
    neutral: float | None = None
    #: That of the interval from `ci_low` to `ci_high`, if there is one; NaN if it is not known.
    level: float | None = None
    #: Marks go where `q_value` is below this. Without it, where the interval excludes `neutral`.
    alpha: float | None = None
    #: For a slope, the unit of time that it is per.
    per: str | None = None
    has_data_unit: bool = False
    #: A field to subtract from the estimate.
    less: str | None = None
    #: The noise that a test assumes, if the user may choose it.
    null: str | None = None

    @classmethod
    def of(cls, operation: Operation) -> "Display":
        names = operation.schema.names
        field = next(name for name in MAIN_FIELDS if name in names)
        return cls.of_field(field, field, names, operation.method, operation.settings())

    @classmethod
    def of_field(
        cls, field: str, label: str, names: Collection[str], method: str, options: Mapping[str, Any]
    ) -> "Display":
        """For a result with these fields, of which one with this description is drawn."""
        level, null = options.get("level", math.nan), options.get("null")
        alpha = 1 - options.get("level", 1 - _ALPHA)
        shown = cls("scaling", label, field, field, field)
        if field == "slope":
            shown = cls(
                "trend", "trend", field, field, field, 0.0, level, alpha, options.get("per")
            )
            shown = shown._replace(null=null)
        elif field in ("difference", "step"):
            shown = cls(
                "step" if field == "step" else "difference",
                field, field, field, field, 0.0, level, alpha, null=null,
            )  # fmt: skip
            shown = shown._replace(has_data_unit=True)
        elif field == "r":
            shown = cls("correlation", "correlation", field, field, field, 0.0, alpha=alpha)
        elif field == "H_after" and "H_before" in names:
            shown = cls("change", "change in H", field, field, "change in H", 0.0, alpha=_ALPHA)
            shown = shown._replace(less="H_before")
        elif field == "coefficient":
            shown = cls("terms", field, field, field, field, 0.0, level, alpha, null=null)
        elif field == "scale" and "H_long" in names:
            label = f"crossover of {method} (samples)" if method else "crossover (samples)"
            shown = cls("crossover", label, field, field, "crossover", alpha=_ALPHA)
        elif field == "Δh":
            label = "Δh = h({:g}) - h({:g})".format(min(options["q"]), max(options["q"]))
            shown = cls("moments", label, field, field, field, 0.0)
        elif field == "noise":
            shown = shown._replace(picture="mean", neutral=0.0)
        elif field in ("mean", "forecast", "simulate"):
            shown = shown._replace(picture="ahead", level=level)
        elif field in ("H", "H_corrected") or label == "Hurst exponent":
            label = f"H ({method})" if method and " " not in method else "H"
            shown = shown._replace(label=label, neutral=0.5)
            if "H_corrected" in names:
                shown = shown._replace(level=level)
            if "H_corrected" in names and method != "auto":
                shown = shown._replace(centre="H_corrected", centre_label="corrected H")
            if null and {"slope", "difference"}.isdisjoint(names):  # a test of H itself
                shown = shown._replace(alpha=_ALPHA, null=null if "q_value" in names else None)
        return shown._replace(
            level=shown.level if "ci_low" in names and "ci_high" in names else None,
            alpha=shown.alpha if "q_value" in names else None,
        )

    def points(self, fields: Mapping[str, Array]) -> PlotValues:
        bare, centre = fields[self.estimate], fields[self.centre]
        if self.less is not None:
            bare = centre = bare - fields[self.less]
        low = high = np.full(np.shape(bare), np.nan)
        if self.level is not None:
            low, high = fields["ci_low"], fields["ci_high"]
        if self.alpha is None:
            neutral = np.nan if self.neutral is None else self.neutral
            significant = (low > neutral) | (high < neutral)
        else:
            significant = fields["q_value"] < self.alpha
        doubtful = np.isfinite(bare) & ((fields.get("status", OK) != OK) | np.isnan(centre))
        return PlotValues._make(map(np.asarray, (bare, centre, low, high, doubtful, significant)))

    def captions(self, unit: str = "") -> Captions:
        """`unit` is that of the data."""
        label, null = self.label, "" if self.null is None else f", null={self.null!r}"
        if self.per is not None:
            label += text(f" ({unit} per {self.per})".replace("( ", "("))
        if self.has_data_unit and unit:
            label += text(f" ({unit})")
        interval = significance = None
        if self.level is not None:
            interval = f"{100 * self.level:g}% " * (not math.isnan(self.level)) + f"interval{null}"
        if self.alpha is not None:
            significance = f"q_value < {self.alpha:.3g}{null}"
        elif interval and self.neutral is not None:
            significance = f"{interval} excludes {self.neutral}"
        return Captions(label, self.neutral, text(self.centre_label), interval, significance)


def term_in_words(term: str, unit: object, options: Mapping[str, Any]) -> str:
    """A term of a regression, with the unit of its coefficient. `unit` is that of the data."""
    per = ""
    if term in (options.get("covariates") or ()):
        per = "per unit" if unit else ""
    elif term in ("trend", "acceleration") and options.get("per"):
        per = f"per {options['per']}" + "²" * (term == "acceleration")
    words = f"{unit} {per}".strip()
    return brief(term) + text(f" ({words})") * bool(words)
