import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("xarray\\nXarrayAccessor", "found is type(xarray.DataArray(0).hurst)"),
        ("functions\\ndfa", "found is sys.modules['hurst_accessor'].dfa"),
    ],
)
def test_names_in_released_pickles_are_found(name, check):
    """In a new process, since the pickle may be the first thing to import the package."""
    load = f"found = pickle.loads(b'churst_accessor.accessors.{name}\\n.')"
    code = f"import pickle, sys, xarray; {load}; assert {check}"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
