"""What the design's tasks work from: written once by the client, and read once by each process."""

import threading
from dataclasses import dataclass

import numpy as np
import shapely
import xarray as xr

from multigibbs.geometry.interaction import Interaction
from multigibbs.geometry.maps import sample_maps
from multigibbs.geometry.neighbours import PADDING, NeighbourGrid, sort_into_grid
from multigibbs.geometry.pattern import Pattern, assemble
from multigibbs.geometry.window import Window
from multigibbs.gibbs.design.folds import Folds
from multigibbs.runtime.store import Store

POINT_BYTES = 80  # in a process: for the inputs, and for sorting them or counting among them
_RECORD = "scratch-pattern"

_held: dict[Store, "Inputs"] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class Plan:
    """Everything that decides a design."""

    pattern: Pattern
    interaction: Interaction
    maps: xr.Dataset | None
    dummies: Pattern | None
    folds: Folds | None
    border: float
    seed: int


@dataclass(frozen=True)
class Inputs:
    """A `Plan` in a task, with the n points sorted by their cell in the neighbour grid."""

    x: np.ndarray  # (n + PADDING,)
    y: np.ndarray
    types: np.ndarray  # (n + PADDING,) uint16; the padding is type 0
    cells: NeighbourGrid
    window: Window
    interaction: Interaction
    maps: xr.Dataset | None
    dummies: Pattern | None
    folds: Folds | None
    border: float
    seed: int

    def members(self, code: int) -> np.ndarray:
        """Return the numbers of one type's points."""
        return np.flatnonzero(self.types[:-PADDING] == code)


def covariates_at(xy: np.ndarray, window: Window, maps: xr.Dataset | None) -> np.ndarray:
    """Return the intercept and the maps' values at local points, (q, n) float32; NaN in gaps."""
    covariates = np.ones((1 + (0 if maps is None else len(maps)), len(xy)), np.float32)
    if maps is not None:
        covariates[1:] = sample_maps(maps, xy + window.origin)
    return covariates


def write_inputs(store: Store, plan: Plan) -> None:
    """Put a plan where tasks can read it."""
    arrays = {
        "xy": plan.pattern.xy,
        "types": plan.pattern.codes,
        "window": np.frombuffer(plan.pattern.window.polygon.wkb, np.uint8),
        "border": plan.border,
        "seed": str(plan.seed).encode(),  # it may have more than 64 bits
        **vars(plan.interaction),
    }
    if plan.maps is not None:
        arrays["maps"] = np.array([layer.values for layer in plan.maps.values()], np.float32)
        arrays |= {f"map_{axis}": plan.maps[axis].values for axis in "xy"}
    if plan.dummies is not None:
        arrays |= {"dummy_xy": plan.dummies.xy, "dummy_types": plan.dummies.codes}
    if plan.folds is not None:
        arrays["folds"] = plan.folds.shape
    store.write(_RECORD, arrays)


def inputs_of(store: Store) -> Inputs:
    """Return a store's inputs, which the process keeps until it releases them or meets others."""
    with _lock:
        if store not in _held:
            _held.clear()
            _held[store.copy()] = sorted_inputs(read_plan(store))
        return _held[store]


def bytes_for_inputs() -> int:
    """Return the memory to leave free for the inputs that this process holds."""
    return sum(POINT_BYTES * len(inputs.x) for inputs in list(_held.values()))


def release_inputs(store: Store) -> None:
    """Free this process's copy."""
    _held.pop(store, None)


def read_plan(store: Store) -> Plan:
    """Undo `write_inputs`. Types and maps come back numbered, not named."""
    arrays = store.read(_RECORD)
    window = Window(shapely.from_wkb(arrays["window"].tobytes()))
    border = float(arrays["border"])
    interaction = Interaction(arrays["ranges"], arrays["caps"])
    names = tuple(map(str, range(len(interaction.caps))))
    maps = dummies = folds = None
    if "maps" in arrays:
        layers = {str(n): (("y", "x"), layer) for n, layer in enumerate(arrays["maps"])}
        maps = xr.Dataset(layers, {axis: arrays[f"map_{axis}"] for axis in "xy"})
    if "dummy_xy" in arrays:
        dummies = _exactly(arrays["dummy_xy"], arrays["dummy_types"], names, window)
    if "folds" in arrays:
        folds = Folds(window, tuple(arrays["folds"].tolist()), border)
    pattern = _exactly(arrays["xy"], arrays["types"], names, window)
    return Plan(pattern, interaction, maps, dummies, folds, border, int(arrays["seed"].item()))


def _exactly(xy: np.ndarray, codes: np.ndarray, names: tuple[str, ...], window: Window) -> Pattern:
    pattern = assemble(xy, codes, names, window)
    pattern.xy = xy  # not rounded a second time
    return pattern


def sorted_inputs(plan: Plan) -> Inputs:
    """Sort a plan's points into the neighbour grid."""
    pattern = plan.pattern
    order, cells = sort_into_grid(pattern.xy, plan.interaction.reach)
    columns = (*pattern.xy.T, pattern.codes.astype(np.uint16))
    x, y, types = (np.pad(column[order], (0, PADDING)) for column in columns)
    others = {key: value for key, value in vars(plan).items() if key != "pattern"}
    return Inputs(x, y, types, cells, pattern.window, **others)
