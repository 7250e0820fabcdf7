"""R's objects, as a tree that keeps their classes and names."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

_NA_INTEGER64 = np.iinfo(np.int64).min


@dataclass
class Node:
    """An R object: an array, a list of nodes, or None for what holds no data."""

    value: Any
    attributes: dict[str, "Node"] = field(default_factory=dict)
    is_s4: bool = False

    def texts(self, attribute: str) -> list[str]:
        """Return an attribute's strings, with "" for NA, or none."""
        found = self.attributes.get(attribute)
        if found is None or found.value is None:
            return []
        return ["" if each is None else str(each) for each in found.value]

    @property
    def classes(self) -> list[str]:
        """The object's classes, most specific first."""
        return self.texts("class")

    @property
    def is_text(self) -> bool:
        """Whether the object is a vector of strings."""
        return isinstance(self.value, np.ndarray) and self.value.dtype.kind == "O"

    def items(self) -> list[tuple[str, "Node"]]:
        """Return a list's members, each under a name of its own, or else its number."""
        if not isinstance(self.value, list):
            return []
        given = self.texts("names") or [""] * len(self.value)
        names = [name if name.strip() else str(n + 1) for n, name in enumerate(given)]
        return list(zip(distinct_names(names), self.value, strict=True))

    def __getitem__(self, name: str) -> "Node":
        return dict(self.items()).get(name, Node(None))

    def array(self) -> np.ndarray:
        """Return the values in their shape, with NaN for gaps and labels for a factor."""
        values = self._values()
        if "levels" in self.attributes:
            levels = np.array([None, *self.attributes["levels"].value], object)
            values = levels[np.ma.filled(values, 0)]
        elif np.ma.is_masked(values):
            values = values.astype(np.float64).filled(np.nan)
        elif values.dtype.kind == "f":  # R's NA is a NaN that makes arithmetic warn
            values = np.where(np.isnan(values), np.nan, values)
        shape = self.attributes["dim"].value if "dim" in self.attributes else -1
        return np.asarray(values).reshape(shape, order="F")

    def column(self) -> Any:
        """Return a vector as a data frame's column."""
        values = self._values()
        if "levels" in self.attributes:
            return pd.Categorical(self.array())
        if values.dtype.kind in "bi":
            kind = pd.arrays.BooleanArray if values.dtype.kind == "b" else pd.arrays.IntegerArray
            return kind(np.ma.getdata(values), np.ma.getmaskarray(values))
        return self.array().ravel(order="F")

    def _values(self) -> Any:
        """The class integer64 keeps its integers in the bits of real numbers."""
        if "integer64" in self.classes:
            return np.ma.masked_equal(self.value.view(np.int64), _NA_INTEGER64)
        return self.value


def distinct_names(names: Sequence[str]) -> list[str]:
    """Number the repeats of a name, as "P1 (2)". Spaces at its ends make no difference."""
    given = {name.strip() for name in names}
    last_number: dict[str, int] = {}
    distinct = []
    for name in names:
        bare = name.strip()
        number = last_number.get(bare, 0) + 1
        while number > 1 and f"{bare} ({number})" in given:
            number += 1
        last_number[bare] = number
        distinct.append(name if number == 1 else f"{bare} ({number})")
    return distinct
