"""Complete each public method's help from the text that many share.

A docstring in this package lists no parameters, and cites papers by their keys. It has a Returns
section; or Fields, in which a shared field is only named; or neither, if it returns H.
"""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from types import NoneType
from typing import Literal, TypeVar, cast, get_args, get_origin

from hurst_accessor.bibliography import entries, with_references
from hurst_accessor.option_hints import unknown_option

from . import shared

F = TypeVar("F", bound=Callable[..., object])

#: For each option, its type if that is given, and its text.
_OPTIONS = {k.partition(" : ")[0]: (k.partition(" : ")[2], v) for k, v in shared.OPTIONS.items()}
_FIELDS = {k.partition(" : ")[0]: f"{k}\n{v}" for k, v in shared.FIELDS.items()}


def _type_of(annotation: object) -> str:
    members = [one for one in get_args(annotation) if one is not NoneType]
    if get_origin(annotation) is Literal:
        return "{" + ", ".join(map(repr, members)) + "}"
    return " or ".join(map(_type_of, members)) or cast(type, annotation).__name__


def _parameters(signature: inspect.Signature, *owners: str) -> str:
    lines = ["Parameters\n----------\n"]
    for name, parameter in signature.parameters.items():
        if name == "self":
            continue
        keys = [*(f"{owner}.{name}" for owner in owners), name]
        kind, text = next(_OPTIONS[key] for key in keys if key in _OPTIONS)
        kind = kind or _type_of(parameter.annotation)
        if parameter.default is not parameter.empty:
            kind += (
                ", optional" if parameter.default is None else f", default {parameter.default!r}"
            )
        lines.append(f"{'**' * (parameter.kind is parameter.VAR_KEYWORD)}{name} : {kind}\n{text}")
    return "".join(lines).rstrip()


def _completed(source: str, name: str, signature: inspect.Signature, plain: bool) -> str:
    description, *sections = re.split(r"\n\n(?=\w+\n---)", source)
    heading, _, rest = (sections[0] if sections else "").partition("\n")
    if heading == "Fields":
        own = entries(rest.partition("\n")[2] + "\n")
        fields = "".join(f"{k}\n{v}" if v else _FIELDS[k] for k, v in own.items()).rstrip()
        listed = textwrap.indent(fields, "    ")
        sections[0] = f"Returns\n-------\n{shared.SEVERAL_FIELDS[plain]}\n\n{listed}"
    elif heading != "Returns":
        sections.insert(0, f"Returns\n-------\n{shared.ONE_NUMBER[plain]}")
    owners = (*("x",) * plain, name, *shared.FAMILIES.get(name, ()))
    return with_references("\n\n".join([description, _parameters(signature, *owners), *sections]))


def plain_help(method: Callable[..., object], signature: inspect.Signature) -> str:
    """The help of a method, for the function that takes an array in place of `self`."""
    name, source = method.__name__, vars(method)["_source"]
    source = source.replace(f"x.hurst.{name}(", f"ha.{name}(x, ").replace(", )", ")")
    return _completed(source, name, signature, plain=True)


def documented(function: F) -> F:
    """Complete a docstring, and answer an unknown option with the right one."""
    source, signature = inspect.cleandoc(function.__doc__ or ""), inspect.signature(function)
    vars(function)["_source"] = source
    function.__doc__ = _completed(source, function.__name__, signature, plain=False)
    if any(one.kind is one.VAR_KEYWORD for one in signature.parameters.values()):
        return function
    known = dict.fromkeys(list(signature.parameters)[1:]).keys()

    @functools.wraps(function)
    def checked(*args: object, **kwargs: object) -> object:
        for option in kwargs:
            if option not in known:
                raise unknown_option(function.__name__, option, known)
        return function(*args, **kwargs)

    return cast(F, checked)
