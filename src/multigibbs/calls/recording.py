"""Decorators that record the calls of readers and analyses, for the end of the report."""

import inspect
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import pandas as pd
import xarray as xr

from multigibbs.calls.literals import ARRAY, NotWritableError, literal
from multigibbs.geometry.censuses import Censuses
from multigibbs.geometry.pattern import Pattern, pattern_identity
from multigibbs.geometry.study import Study
from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.runs import is_analysing, made_by

_Arguments = ParamSpec("_Arguments")
_Made = TypeVar("_Made")

# These never change the answer, and a store's address may hold a password.
_HOW_IT_RUNS = ("store", "overwrite", "progress", "batch_size", "tile_size")
_LINE = 88


@dataclass
class _Call:
    """A public function's call, in which only arguments that differ from their defaults appear."""

    function: str
    arguments: list[str] = field(default_factory=list)
    earlier: list[str] = field(default_factory=list)  # the statements that read its arguments
    unwritten: dict[str, str] = field(default_factory=dict)  # each variable's kind of value

    def on_one_line(self) -> str:
        return f"mg.{self.function}({', '.join(self.arguments)})"

    def assigned_to(self, variable: str) -> str:
        short = f"{variable} = {self.on_one_line()}"
        if len(short) <= _LINE:
            return short
        lines = "".join(f"    {argument},\n" for argument in self.arguments)
        return f"{variable} = mg.{self.function}(\n{lines})"

    def as_script(self) -> str:
        statements = [*self.earlier, self.assigned_to("result")]
        imports = ["import multigibbs as mg"]
        if any(ARRAY in statement for statement in statements):
            imports.insert(0, "import numpy as np")
        wanted = [
            f"# Set {variable} to the {kind} that was given, which is not written out here."
            for variable, kind in self.unwritten.items()
        ]
        return "\n".join([*imports, "", *wanted, *statements])


# By the id of what a reader returned, while that lives: the call, and what the object then held.
_readings: dict[int, tuple[_Call, Any]] = {}


def recorded_reader(reader: Callable[_Arguments, _Made]) -> Callable[_Arguments, _Made]:
    """Remember the call that made each object, for any analysis that is given it."""

    @wraps(reader)
    def read(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Made:
        if (
            is_analysing()
        ):  # it reads its maps again for each pattern, and nobody asks for that call
            return reader(*args, **kwargs)
        call = _written(reader, args, kwargs)
        made = reader(*args, **kwargs)
        _readings[id(made)] = (call, _content(made))
        weakref.finalize(made, _readings.pop, id(made), None)
        return made

    return read


def recorded_analysis(analysis: Callable[_Arguments, _Made]) -> Callable[_Arguments, _Made]:
    """Have the result keep a script that reads the data and repeats the analysis."""

    @wraps(analysis)
    def analyse(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Made:
        with made_by(_written(analysis, args, kwargs).as_script()):
            return analysis(*args, **kwargs)

    return analyse


def _written(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> _Call:
    """Write a call before it is made. What is wrong with it is for the function to say."""
    parameters = inspect.signature(function).parameters
    given = dict(zip(parameters, args, strict=False)) | kwargs
    call = _Call(function.__name__)
    for name, parameter in parameters.items():
        if name not in given or name in _HOW_IT_RUNS:
            continue
        text = _argument(name, given[name], call)
        if parameter.kind is not parameter.KEYWORD_ONLY:
            call.arguments.append(text)
        elif text != repr(parameter.default):
            call.arguments.append(f"{name}={text}")
    return call


def _argument(name: str, value: Any, call: _Call) -> str:
    """Write one argument, and add to the ``call`` whatever must come before it."""

    def inline(part: Any) -> str:
        inner = _reading_of(part)
        # Several parts may come from one reader, and its variables could not serve them all.
        if inner is None or inner.earlier or inner.unwritten:
            raise NotWritableError
        return inner.on_one_line()

    if reading := _reading_of(value):
        call.earlier += [*reading.earlier, reading.assigned_to(name)]
        call.unwritten |= reading.unwritten
        return name
    try:
        return literal(value, inline)
    except NotWritableError:
        variable = f"{name}_of_{call.function}"
        call.unwritten[variable] = type(value).__name__
        return variable


def _reading_of(value: Any) -> _Call | None:
    """Return the call that read an object, unless the object has been edited since."""
    if id(value) not in _readings:
        return None
    call, content = _readings[id(value)]
    return call if content == _content(value) else None


def _content(value: Any) -> Any:
    """Digest all that an analysis takes from what a reader returns."""
    if isinstance(value, Pattern):
        return pattern_identity(value), _content(value.columns)
    if isinstance(value, Censuses):
        return _content(value.pattern)
    if isinstance(value, Study):
        patterns = {name: _content(each) for name, each in value.patterns.items()}
        return patterns, _content(value.facts), value.unit, value.group
    if isinstance(value, xr.Dataset):
        return {name: fingerprint(each.values) for name, each in value.variables.items()}
    if isinstance(value, pd.DataFrame) and not value.empty:
        rows = pd.util.hash_pandas_object(value, categorize=False)
        return value.dtypes.astype(str).to_dict(), fingerprint(rows)
    return None
