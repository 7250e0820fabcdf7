"""Maps given as bare matrices, which take their extent from the window."""

import numpy as np
import xarray as xr

from multigibbs.errors import InputError, announce
from multigibbs.geometry.maps import check_cells
from multigibbs.geometry.window import Window
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import labels, numbers

ROW_ORDERS = ("north-south", "south-north", "west-east")


def matrix_in(table: Table, decimal: str | None) -> np.ndarray | xr.DataArray:
    """Return a table's cells without margins, and with x and y if the margins give those."""
    assert table.matrix is not None
    cells = table.matrix
    if table.separator:  # blank lines at the end of a text file are no rows of gaps
        filled = np.flatnonzero((cells != "").any(axis=1))
        cells = cells.iloc[: filled[-1] + 1]
    top = labels(cells.iloc[0])
    if top.str.match(r"[VX]\d").any():
        cells = cells.iloc[1:, int(top.iloc[0] == "") :]
    cells = cells.set_axis([str(n + 1) for n in range(cells.shape[1])], axis=1)
    values = np.column_stack(
        numbers(Table(cells, table.name, "", table.separator), list(cells), decimal)
    )
    x, y = values[0, 1:], values[1:, 0]
    if np.isnan(values[0, 0]) and _is_regular(x) and _is_regular(y):
        if _counts(x) and _counts(y):
            return values[1:, 1:]
        return xr.DataArray(values[1:, 1:], {"y": y, "x": x}, ("y", "x"))
    return values[1:] if _counts(values[0]) and not _counts(values[1]) else values


def _is_regular(margin: np.ndarray) -> bool:
    steps = np.diff(margin)
    return bool(len(steps) > 1 and steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.01))


def _counts(margin: np.ndarray) -> bool:
    return len(margin) > 2 and margin[0] in (0, 1) and bool((np.diff(margin) == 1).all())


def spread_over(
    values: np.ndarray,
    name: str,
    file: str,
    rows: str | None,
    window: Window | None,
    notes: list[str],
) -> xr.Dataset:
    """Lay a matrix over the window's bounding box, as cells or as nodes that reach its edges."""
    if values.ndim != 2 or min(values.shape) < 2:
        raise InputError(
            f"A matrix for a map needs 2 x 2 cells or more, but {file} has shape {values.shape}."
        )
    check_cells(values.size, file)
    problem = f"{file} is a bare matrix of {len(values)} x {values.shape[1]}, with no coordinates."
    if rows is None:
        further = (
            "That suits an image, whose first row is the top. Give south-north if the first row is "
            "the lowest y, as in ForestGEO and spatstat, or west-east if it is the lowest x."
        )
        raise ask(
            problem,
            Cure(
                "Say which way its rows run, for instance", {"rows": ROW_ORDERS[0]}, further=further
            ),
        )
    if window is None:
        raise InputError(f"{problem} Give the window that it covers, with window=.")
    values = {"north-south": values[::-1], "south-north": values, "west-east": values.T}[rows]
    size = np.array([window.width, window.height])
    counts = np.array(values.shape[::-1])
    as_nodes = _naturalness(size / (counts - 1)) > _naturalness(size / counts)
    step = size / (counts - as_nodes)
    kind = "nodes" if as_nodes else "cells"
    note = f"{file} is laid over the window as {counts[0]} by {counts[1]} {kind}"
    note += f", {step[0]:g} by {step[1]:g} apart."
    if not _naturalness(step)[0]:
        note += " They are not square: check the window, and which way the rows run."
    announce(note, notes)
    offset = 0.0 if as_nodes else 0.5
    x, y = (window.origin[n] + (np.arange(counts[n]) + offset) * step[n] for n in (0, 1))
    return xr.Dataset({name: (("y", "x"), values)}, {"x": x, "y": y}, {"anchor": "centre"})


def _naturalness(step: np.ndarray) -> tuple[bool, bool]:
    """People choose square cells, with a side of two digits at most."""
    return bool(np.isclose(step[0], step[1], rtol=1e-3)), bool(
        np.isclose(step[0], float(f"{step[0]:.2g}"), rtol=1e-6)
    )
