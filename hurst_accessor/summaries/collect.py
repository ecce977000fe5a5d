"""From any container to a report."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor.containers.base import Container, WithWarnings
from hurst_accessor.containers.numeric import is_lazy
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.containers.xarray.cube import Cube, series_names
from hurst_accessor.containers.xarray.labels import unit_of_change
from hurst_accessor.containers.xarray.tree import Tree
from hurst_accessor.numerics.types import Floats
from hurst_accessor.operations.summary import FACTS, Summary
from hurst_accessor.timeline.binding import Call
from hurst_accessor.timeline.regressors import regressors_on

from .report import Report, Section
from .wording import Subject, of_many, of_one


def summarise(data: Container[object], call: Call) -> WithWarnings[Report]:
    result: Any
    result, messages = data.run(call)
    analysis, grouped = cast(Summary, call.operation), call.groups is not None
    if isinstance(data, Tree):
        tree = result.compute()
        sections = [
            section
            for path, cube in data.cubes.items()
            for section in _of_cube(cube, tree[path].to_dataset(), analysis, path.rstrip("/") + "/")
        ]
    elif isinstance(data, Cube):
        sections = list(_of_cube(data, result.compute(), analysis, ""))
    else:
        done = result.compute() if is_lazy(result) else result
        sections = list(_of_table(data, done, analysis, grouped))
    return WithWarnings(Report(sections), messages)


def _of_cube(cube: Cube, result: Any, analysis: Summary, path: str) -> Iterator[Section]:
    data = cube.data
    for name in series_names(data, cube.dim) if isinstance(data, xr.Dataset) else [data.name]:
        array, facts = (
            (data[name], result[name]) if isinstance(data, xr.Dataset) else (data, result)
        )
        labels = [facts.get_index(dim) for dim in facts.dims[:-1]]
        index = pd.MultiIndex.from_product(labels) if labels else None
        unit = (
            str(unit_of_change(array).get("units", ""))
            if analysis.preparation.kind != "price"
            else ""
        )
        # xarray names a bare dask array after its graph.
        unnamed = name is None or name == getattr(array.data, "name", None)
        subject = Subject("" if unnamed else f"{path}{name}", analysis, cube.axis, unit)
        yield _section(subject, facts.values.reshape(-1, len(FACTS)), index)


def _of_table(
    data: Container[object], result: Any, analysis: Summary, grouped: bool
) -> Iterator[Section]:
    if result.ndim == 1:
        name = data.name if isinstance(data, Table) else cast(Any, data).frame.name
        subject = Subject("" if name is None else str(name), analysis, data.time_axes()[0])
        yield _section(subject, result.to_numpy()[None], None)
    elif result.columns.nlevels > 1:
        count = result.shape[1] // len(FACTS)
        for k, name in enumerate(result.columns.droplevel(0)[:count]):
            yield _section(
                Subject(str(name), analysis), result.to_numpy()[:, k::count], result.index
            )
    elif len(result) == 1:
        axis = None if grouped else data.time_axes()[0]
        yield _section(Subject(str(result.index[0]), analysis, axis), result.to_numpy(), None)
    else:
        yield _section(Subject("", analysis), result.to_numpy(), result.index)


def _section(subject: Subject, facts: Floats, index: pd.Index | None) -> Section:
    if len(facts) != 1:
        return of_many(subject, pd.DataFrame(facts, index, FACTS))
    one = dict(zip(FACTS, facts[0].tolist(), strict=True))
    if subject.axis is not None and subject.model.covariates and np.isfinite(one["H"]):
        # Times that the covariates lack were dropped before the positions were counted.
        kept = regressors_on(
            subject.model, subject.axis, subject.analysis.preparation.n_differences > 0
        )[1]
        one |= (
            {}
            if kept is None
            else {end: kept[int(one[end])] for end in ("first", "last", "step at")}
        )
    return of_one(subject, one)
