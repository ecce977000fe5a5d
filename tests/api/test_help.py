"""The help is complete, and the reference is what it renders to. Its examples run as doctests."""

import inspect
import re
import tomllib

import pytest
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import Validator, get_validation_checks, validate

import hurst_accessor as ha
from hurst_accessor.api.accessors import PandasAccessor
from hurst_accessor.bibliography import BIBLIOGRAPHY
from hurst_accessor.estimators import ESTIMATORS
from tests.helpers import doubtful
from tools import make_reference

METHODS = [name for name in dir(PandasAccessor) if name[0] != "_"]
FUNCTIONS = [*sorted(set(ha.__all__) - {"__version__"}), "Stream.update", "Stream.extend"]
PATHS = [f"api.accessors.PandasAccessor.{name}" for name in METHODS] + FUNCTIONS


@pytest.mark.parametrize("path", PATHS)
def test_numpydoc_accepts_it(path, monkeypatch):
    # Only for comments that switch a check off. Python 3.13.0 gives a wrong line for our classes.
    monkeypatch.setattr(Validator, "source_file_def_line", None)
    project = tomllib.loads(
        (make_reference.PAGE.parent.parent / "pyproject.toml").read_text(encoding="utf-8")
    )
    checks = get_validation_checks(set(project["tool"]["numpydoc_validation"]["checks"]))
    path = "api.functions.simulate" if path == "simulate" else path  # also a module of old pickles
    report = validate(f"hurst_accessor.{path}")
    assert [error for error in report["errors"] if error[0] in checks] == []
    help_, name = NumpyDocString(report["docstring"]), path.rpartition(".")[2]
    assert help_["Notes"]
    assert re.search(rf"\b{name}\b", "\n".join(help_["Examples"])) or name == "HurstWarning"
    assert help_["References"] or name not in ESTIMATORS


@doubtful
@pytest.mark.parametrize(
    "name", [name for name in METHODS if "These fields" in getattr(PandasAccessor, name).__doc__]
)
def test_it_lists_the_fields_that_come_back(name, frame):
    periods = {"first": slice("2001-03"), "second": slice("2001-09", None)}
    given = periods | {"other": frame.d, "surrogates": 1, "steps": 1}
    given |= {"covariates": frame.d} if name == "regress" else {}
    method = getattr(frame[["a"]].hurst, name)
    result = method(**{k: v for k, v in given.items() if k in inspect.signature(method).parameters})
    returns = "\n".join(NumpyDocString(method.__doc__)["Returns"][0].desc)
    listed = ", ".join(re.findall(r"^(\w.*) : ", returns, re.MULTILINE)).split(", ")
    assert listed == list(result.columns.get_level_values(0))


def test_the_reference_is_current_and_complete():
    page = make_reference.PAGE.read_text(encoding="utf-8")
    assert page == make_reference.render(), "run `make reference`"
    assert set(re.findall(r"^### (?:ha|\w+\.hurst)\.(.*)", page, re.MULTILINE)) == {
        *METHODS,
        *FUNCTIONS,
        *(f"pool().{name}" for name in ("fit", "scaling", "plot")),
    }
    assert set(re.findall(r"\[([^\]]*)\]\(#bibliography", page)) == set(BIBLIOGRAPHY)
