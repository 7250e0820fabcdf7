"""Declaring a result's variables, and labelling plain arrays by those declarations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

ALWAYS = "always"


@dataclass(frozen=True)
class Variable:
    """One variable of a result's dataset."""

    name: str
    dims: str  # separated by spaces; one in brackets is there only in some results
    meaning: str
    present: str = ALWAYS
    coordinate: bool = False

    def dims_of(self, values: np.ndarray) -> list[str]:
        """Return the dimensions that ``values`` have."""
        every = self.dims.split()
        if values.ndim == len(every):
            return [dim.strip("()") for dim in every]
        return [dim for dim in every if not dim.startswith("(")]


class Schema:
    """The variables that one kind of dataset may hold."""

    def __init__(self, *variables: Variable) -> None:
        self._variables = {variable.name: variable for variable in variables}

    def __iter__(self) -> Iterator[Variable]:
        return iter(self._variables.values())

    def add(self, dataset: xr.Dataset, arrays: Mapping[str, np.ndarray]) -> xr.Dataset:
        """Return ``dataset`` with ``arrays`` too. Each must be declared."""
        data = {}
        coordinates = {}
        for name, values in arrays.items():
            declared = self._variables[name]
            labelled = (declared.dims_of(values), values, {"description": declared.meaning})
            if declared.coordinate:
                coordinates[name] = labelled
            else:
                data[name] = labelled
        return dataset.assign_coords(coordinates).assign(data)

    def describe(self, dataset: xr.Dataset) -> None:
        """Give a stored dataset's variables their meanings, which older stores lack."""
        for variable in self:
            if variable.name in dataset.variables:
                dataset.variables[variable.name].attrs["description"] = variable.meaning
