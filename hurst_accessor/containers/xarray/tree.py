"""A DataTree: each node that holds series is a Dataset of its own."""

import dataclasses
from typing import cast

import xarray as xr

from hurst_accessor import checks
from hurst_accessor.containers.base import AxisSpec, Container, WithWarnings
from hurst_accessor.engine.operation import Transform
from hurst_accessor.messages import Message
from hurst_accessor.operations.pooling.base import Pooled
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.binding import Call

from .cube import Cube, series_names
from .times import dated_dimensions


@dataclasses.dataclass(frozen=True)
class Tree(Container[xr.DataTree]):
    name: str | None
    #: Every node by its path, with the coordinates that it inherits; and those that hold series.
    nodes: dict[str, xr.Dataset]
    cubes: dict[str, Cube]

    @classmethod
    def of(cls, tree: xr.DataTree, spec: AxisSpec) -> "Tree":
        nodes = _datasets(tree)
        every = list(dict.fromkeys(dim for data in nodes.values() for dim in data.dims))
        if spec.axis is not None:
            raise TypeError(f"xarray objects take dim=, not axis=. The dimensions: {every}.")
        if isinstance(spec.other, xr.DataTree):
            raise TypeError("other must be a DataArray or one series, not a DataTree.")
        checks.label("dim", spec.dim)
        # A node's only dimension need not be time: it may hold a mask or a table of stations.
        given = every[0] if spec.dim is None and len(every) == 1 else spec.dim
        cubes = {}
        for path, data in nodes.items():
            dims = [given] if given is not None else ["time"] * ("time" in data.dims)
            dims = [dim for dim in dims or dated_dimensions(data) if series_names(data, dim)]
            if dims:
                cubes[path] = Cube.of(
                    data, dataclasses.replace(spec, dim=dims[0] if len(dims) == 1 else None)
                )
        if not cubes:
            wanted = (
                "a dimension of time" if given is None else f"the dimension {checks.shown(given)}"
            )
            raise ValueError(
                f"No node has a numeric variable along {wanted}. Name one with dim=: {every}."
            )
        return cls(tree.name, nodes, cubes)

    def time_axes(self) -> list[TimeAxis]:
        return [cube.axis for cube in self.cubes.values()]

    @property
    def series_shape(self) -> tuple[int, ...]:
        raise TypeError("Pick one variable to plot, as in tree['node/name'].hurst.")

    def run(self, call: Call) -> WithWarnings[xr.DataTree]:
        """The same tree. A node without series keeps its other labels; or all that it has, if the
        result stands for the data. Where there are several fields, each variable becomes a node.
        """
        operation, results, messages = call.operation, dict[str, xr.Dataset](), list[Message]()
        keep = isinstance(operation, Transform) and operation.replaces_data
        pooled = operation.over or () if isinstance(operation, Pooled) else ()
        times = {cube.dim for cube in self.cubes.values()} | {*pooled}
        for path, data in self.nodes.items():
            if path not in self.cubes:
                labels = data.drop_vars(data.data_vars).drop_dims(times, errors="ignore")
                results[path] = data if keep else labels
                continue
            try:
                result, found = self.cubes[path].run(call)
            except (TypeError, ValueError) as error:
                error.add_note(f"This concerns the node {path!r}.")
                raise
            nodes = _datasets(result) if isinstance(result, xr.DataTree) else {"": result}
            for name, node in nodes.items():
                results[(path + name).replace("//", "/").rstrip("/") or "/"] = cast(
                    xr.Dataset, node
                )
            messages += [message.followed_by(f"(In the node {path!r}.)") for message in found]
        return WithWarnings(xr.DataTree.from_dict(results, name=self.name), messages)


def _datasets(tree: xr.DataTree) -> dict[str, xr.Dataset]:
    return {
        "/" if path == "." else f"/{path}": node.to_dataset(inherit=True)
        for path, node in tree.subtree_with_keys
    }
