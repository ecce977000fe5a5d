import pickle
import pickletools
import subprocess
import sys

import numpy as np
import pytest

import hurst_accessor as ha


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("accessors.xarray\\nXarrayAccessor", "found is type(xarray.DataArray(0).hurst)"),
        ("accessors.functions\\ndfa", "found is sys.modules['hurst_accessor'].dfa"),
        ("simulate\\nfgn", "found is sys.modules['hurst_accessor'].fgn"),
    ],
)
@pytest.mark.slow
def test_names_in_released_pickles_are_found(name, check):
    """In a new process, since the pickle may be the first thing to import the package."""
    load = f"found = pickle.loads(b'churst_accessor.{name}\\n.')"
    code = f"import pickle, sys, xarray; {load}; assert {check}"
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", code], capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("options", [{"method": ha.dfa, "window": 99}, {"scales": [4, 8, 16]}])
def test_a_stored_stream_names_nothing_private(options):
    stream = ha.Stream(**options)
    stream.extend(np.random.default_rng(0).standard_normal((200, 2)))
    names = [str(argument) for _, argument, _ in pickletools.genops(pickle.dumps(stream))]
    assert {name for name in names if "hurst" in name} == {"hurst_accessor"}
