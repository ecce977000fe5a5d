"""Data larger than memory: 4 GB stores and 50 million rows, on two workers of 1 GB each.

Run `python -m benchmarks.cluster`. It needs about 20 GB in the temporary folder.
"""

import contextlib
import logging
import multiprocessing
import os
import resource
import sys
import tempfile
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import xarray as xr
from distributed import Client, LocalCluster

import hurst_accessor as ha
from benchmarks.report import machine, publish, table

SHAPE = (1200, 720, 1160)  # 4.0 GB of float32
ENTITIES, DAYS, FILES = 20_000, 2500, 50
ROW = {"lat": 333}


def write_inputs(folder):
    values = da.random.default_rng(0).standard_normal(SHAPE, dtype="float32", chunks=(12, -1, -1))
    months = pd.date_range("1900", periods=SHAPE[0], freq="MS")
    dataset = xr.Dataset({"tas": (("time", "lat", "lon"), values)}, {"time": months})
    uncompressed = {"tas": {"compressors": None}}
    dataset.to_zarr(folder / "by_time.zarr", encoding=uncompressed)
    stored = xr.open_zarr(folder / "by_time.zarr").drop_encoding()
    stored.chunk(time=-1, lat=10).to_zarr(folder / "by_space.zarr", encoding=uncompressed)
    for year, part in stored.groupby("time.year"):
        part.to_netcdf(folder / f"{year}.nc")
    # Each file has every entity for some days, as a daily export would.
    names = np.array([f"E{number:05}" for number in range(ENTITIES)])
    for number, days in enumerate(np.split(pd.bdate_range("2010", periods=DAYS).values, FILES)):
        returns = np.random.default_rng(number).standard_normal(ENTITIES * len(days))
        part = {"entity": np.tile(names, len(days)), "date": days.repeat(ENTITIES), "x": returns}
        pd.DataFrame(part).to_parquet(folder / f"panel-{number:02}.parquet")


def peak_gigabytes():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage starts from the parent's peak
        return int(status.read_text(encoding="utf-8").split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def same(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


def grid_job(folder, call, source=None):
    array = xr.open_zarr(folder / "by_time.zarr").tas if source is None else source
    call(array).to_zarr(folder / "out.zarr", mode="w")
    expected = call(array.isel(ROW).load())
    same(xr.open_zarr(folder / "out.zarr").H.isel(ROW), getattr(expected, "H", expected))


def yearly_files(folder):
    with xr.open_mfdataset(sorted(folder.glob("*.nc"))) as dataset:
        grid_job(folder, lambda array: array.hurst.dfa(), dataset.tas)


def one_entity(folder, pattern, column):
    rows = pd.read_parquet(sorted(folder.glob(pattern)), filters=[("entity", "==", "E00777")])
    return rows.set_index("date")[column].sort_index()


def panel(folder):
    return dd.read_parquet(str(folder / "panel-*.parquet")).hurst.groupby("entity", time="date")[
        "x"
    ]


def whole_panel(folder):
    result = panel(folder).dfa().compute()
    assert result.count() == ENTITIES
    same(result["E00777"], one_entity(folder, "panel-*.parquet", "x").hurst.dfa())


def rolling_panel(folder):
    panel(folder).rolling(252).dfa().to_parquet(folder / "rolled", write_index=False)
    expected = one_entity(folder, "panel-*.parquet", "x").hurst.rolling(252).dfa()
    same(one_entity(folder, "rolled/*.parquet", "H"), expected)


def losing_a_worker(folder, client):
    array = xr.open_zarr(folder / "by_time.zarr").tas
    expected, victim = array.hurst.dfa().compute(), next(iter(client.run(os.getpid).values()))
    timer = threading.Timer(4, os.kill, (victim, 9))
    timer.start()
    found = array.hurst.dfa().compute()
    assert timer.finished.is_set(), "the run ended before the worker did"
    same(found, expected)


def without_a_cluster(folder):
    start = time.perf_counter()
    xr.open_zarr(folder / "by_space.zarr").tas.hurst.dfa().compute()
    return time.perf_counter() - start, peak_gigabytes()


def pooled(folder):
    start = time.perf_counter()
    found = (
        xr.open_zarr(folder / "by_space.zarr").tas.hurst.pool(["lat", "lon"]).fit("auto").compute()
    )
    assert found.n_series == SHAPE[1] * SHAPE[2]
    assert found.ci_low < 0.5 < found.ci_high
    return time.perf_counter() - start, peak_gigabytes()


def by_a_stream(folder):
    start, scales = time.perf_counter(), [8, 16, 32, 64, 128]
    array, stream = xr.open_zarr(folder / "by_time.zarr").tas, ha.Stream("dfa", scales=scales)
    for first in range(0, SHAPE[0], 12):
        stream.extend(array[first : first + 12])
    measured = time.perf_counter() - start, peak_gigabytes()
    same(stream.H.isel(ROW), array.isel(ROW).load().hurst.dfa(scales=scales))
    return measured


def terabyte_graph(chunks):
    source = da.zeros((10_000, 5000, 5000), dtype="float32", chunks=chunks)
    start = time.perf_counter()
    result = xr.DataArray(source, dims=("time", "y", "x")).hurst.dfa()
    took, tasks = time.perf_counter() - start, len(result.data.dask) / source.npartitions
    return f"{took:.1f} s, {tasks:.0f} tasks a chunk"


@contextlib.contextmanager
def small_cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, memory_limit="1GB", **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


JOBS = {
    "4 GB Zarr chunked in time: `dfa`": lambda f, _: grid_job(f, lambda a: a.hurst.dfa()),
    "the same: `rolling(time=120, step=12).dfa`": lambda f, _: grid_job(
        f, lambda a: a.hurst.rolling(time=120, step=12).dfa()
    ),
    "the same: `fit`": lambda f, _: grid_job(f, lambda a: a.hurst.fit()),
    "the same as 100 yearly netCDF files: `dfa`": lambda f, _: yearly_files(f),
    "Parquet, 50 million rows, 20,000 entities: `dfa`": lambda f, _: whole_panel(f),
    "the same: `rolling(252).dfa`": lambda f, _: rolling_panel(f),
    "`dfa` on the store twice, one worker killed in the second run": losing_a_worker,
}


def main(folder):
    rows = []
    for name, job in JOBS.items():
        with small_cluster() as client:
            before, start = set(client.run(os.getpid).values()), time.perf_counter()
            job(folder, client)
            took, peak = time.perf_counter() - start, max(client.run(peak_gigabytes).values())
            restarts = len(before - set(client.run(os.getpid).values()))
        rows.append([name, f"{took:.0f}", f"{peak:.2f}", restarts])
        print(*rows[-1], flush=True)
    for name, job in (
        ("No cluster: 4 GB Zarr chunked in space, `dfa`", without_a_cluster),
        ('No cluster: the same, `pool().fit("auto")` of all its cells', pooled),
        ("No cluster: 4 GB Zarr chunked in time, a `Stream` with scales 8 to 128", by_a_stream),
    ):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            took, peak = fresh.submit(job, folder).result()
        rows.append([name, f"{took:.0f}", f"{peak:.2f}", ""])
    graphs = [
        ["in space", terabyte_graph((-1, 50, 50))],
        ["both ways", terabyte_graph((1000, 100, 250))],
    ]
    with small_cluster():
        graphs.append(["in time only, with a client", terabyte_graph((1, -1, -1))])
    header = ["job", "seconds", "peak of a process, GB", "workers restarted"]
    text = [table(header, rows), table(["lazy 1 TB array, chunked", "building the graph"], graphs)]
    publish(
        "measurements/speed.md",
        "cluster",
        "\n\n".join([*text, machine("dask", "distributed", "zarr")]),
    )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Consolidated metadata")
    warnings.simplefilter("error", ha.HurstWarning)
    with tempfile.TemporaryDirectory() as temporary:
        inputs = Path(sys.argv[1] if sys.argv[1:] else temporary)  # a folder to keep them in
        if not (inputs / "by_time.zarr").exists():
            write_inputs(inputs)
        main(inputs)
