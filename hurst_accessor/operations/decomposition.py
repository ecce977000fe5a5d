"""The fitted mean, term by term, and the noise that it leaves, on the series' own rows."""

import dataclasses
from typing import cast

import numpy as np

from hurst_accessor.engine.driver import screened_series
from hurst_accessor.engine.operation import Output, Transform, WarningContext
from hurst_accessor.engine.placement import Grid
from hurst_accessor.engine.quality_flags import QualityFlags
from hurst_accessor.engine.results import CONSTANT, DATA_UNIT, OK, TOO_SHORT, Field, Schema
from hurst_accessor.engine.screen import is_estimable, screen, status_by_length
from hurst_accessor.engine.sources import SeriesArray, Source
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.messages import Cause, Message
from hurst_accessor.models.mean.components import Components, Times

from .modelled import flagged


@dataclasses.dataclass(frozen=True)
class Decompose(Transform):
    method = called = "decompose"
    needs_grid = True
    has_kind = False
    task_values = 1 << 18
    schema = Schema(
        (
            Field("trend", "level and polynomial trend", unit=DATA_UNIT),
            Field("cycles", "seasons and other cycles", unit=DATA_UNIT),
            Field("steps", "sum of the steps at the breaks so far", unit=DATA_UNIT),
            Field("covariates", "effect of the covariates", unit=DATA_UNIT),
            Field("noise", "data less its fitted mean", unit=DATA_UNIT),
        )
    )

    def messages(self, context: WarningContext) -> list[Message]:
        return flagged(context, "unseen", Cause.UNSEEN_SEASON, 0)

    def evaluate(self, source: Source, rows: tuple[int, int], quality: QualityFlags) -> Output:
        model, grid = cast(Auto, self.estimators[0]), cast(Grid, self.placement.grid)
        count = rows[1] - rows[0]
        values = source.load(*rows).reshape(count, source.length)
        values[np.isinf(values)] = np.nan
        if grid.open_times is None:
            screened = screened_series(self, source, rows, quality)
        else:  # the checks go by the true times, and the model by those without the closures
            self.preparation.series(source, *rows, quality=quality)
            opened = cast(SeriesArray, source).with_values(values.copy(), rows[0])
            opened.times = grid.open_times
            screened = screen(self.preparation.series(opened, 0, count, True))
        status = status_by_length(model, screened)
        fields = self.schema.blanks((count, len(grid.wanted)))
        usable, unseen = np.flatnonzero(is_estimable(status)), np.zeros(count, bool)
        at_rows = (
            grid.covariates[:, grid.wanted],
            grid.clock[grid.wanted] if len(grid.clock) else grid.clock,
        )
        for fitted in model.fit_means(screened.batch.take(usable)):
            steps = (
                grid.wanted,
                grid.record[fitted.mean.positions],
                grid.record[model.regressors.breaks],
            )
            own, parts = usable[fitted.rows], fitted.mean.at(Times(*steps, *at_rows))
            known, rows_known = fitted.mean.is_known, own[fitted.mean.is_known]
            for name, part in parts._asdict().items():
                fields[name][rows_known] = part if known.all() else part[known]
            status[own] = np.where(known, OK, TOO_SHORT)
            unseen[own] = np.isnan(parts.cycles).any(axis=1)
        if len(flat := np.flatnonzero(status == CONSTANT)):
            for name in Components._fields:
                fields[name][flat] = np.nanmax(values[flat], axis=1)[:, None] * (name == "trend")
            status[flat] = OK
        if len(grid.record) == len(grid.wanted):
            fields["noise"] = values
        else:  # the rows that lack a covariate were not read
            read = np.isin(grid.wanted, grid.record)
            fields["noise"][:, read], fields["covariates"][:, ~read] = values, np.nan
        for name in Components._fields:
            fields["noise"] -= fields[name]
        return Output(fields | {"unseen": unseen}, status)
