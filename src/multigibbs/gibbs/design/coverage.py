"""Whether the border and the maps leave rows to fit, and the report of those they take."""

import numpy as np

from multigibbs.errors import InputError, announce, some_of
from multigibbs.geometry.pattern import Pattern
from multigibbs.gibbs.design.dummies import check_dummies, dummies_of, dummy_counts
from multigibbs.gibbs.design.inputs import Plan
from multigibbs.gibbs.design.rows import DATA, DUMMY, Tally, on_maps
from multigibbs.runtime.seeds import stream

_FILL = "Extend the maps, or fill them with read_maps(fill_gaps=True) (--fill-gaps)."
_FIRST_LOOK = 2_000  # points, which settles nearly every case without a pass over them all
_SURELY_SOME = 60  # dummies expected on usable ground


def check_border(pattern: Pattern, border: float) -> None:
    """Refuse a border that leaves no point beyond it."""
    looks = (pattern.xy[:_FIRST_LOOK], pattern.xy)
    if not any(pattern.window.beyond_border(xy, border).any() for xy in looks):
        raise InputError(
            f"A border of {border:g} leaves no rows: no point is further than that from the edge "
            f"of the window ({pattern.window}). Use shorter ranges or a lower rmax, in the "
            "coordinates' unit, or a smaller border."
        )


def check_coverage(plan: Plan) -> None:
    """Refuse, before the store is touched, rows that could not be fitted."""
    pattern = plan.pattern
    window = pattern.window
    if not any(_usable(plan, xy).any() for xy in (pattern.xy[:_FIRST_LOOK], pattern.xy)):
        raise InputError(f"The maps have no values at any point beyond the border. {_FILL}")
    share = _usable(plan, window.uniform(_FIRST_LOOK, stream(0, "coverage"))).mean()
    doubtful = share * dummy_counts(pattern.counts) < _SURELY_SOME
    if plan.dummies is not None:
        check_dummies(pattern, plan.dummies)
        doubtful[:] = True
    bare = np.zeros(len(doubtful), bool)
    for code in np.flatnonzero(doubtful).tolist():
        dummies = dummies_of(code, pattern.counts[code], window, plan.dummies, plan.seed)
        if not _usable(plan, dummies).any():
            bare[code] = _usable(plan, pattern.xy[pattern.codes == code]).any()
    _refuse_bare_types(pattern, bare)


def account_for_rows(pattern: Pattern, tally: Tally, notes: list[str]) -> dict[str, int]:
    """Announce the rows lost in gaps of the maps, and count all that are not fitted, by reason."""
    rows = tally.rows.sum(axis=1)
    in_gaps = tally.in_gaps.sum(axis=0).tolist()
    _refuse_bare_types(pattern, (rows[:, DATA] > 0) & (rows[:, DUMMY] == 0))
    if in_gaps[DATA] or in_gaps[DUMMY]:
        announce(
            f"{in_gaps[DATA]:,} data rows and {in_gaps[DUMMY]:,} dummy rows lie in gaps of the "
            f"maps and were dropped; the points still count as neighbours. {_FILL}",
            notes,
        )
    return {
        "points in the border": len(pattern) - int(rows[:, DATA].sum()) - in_gaps[DATA],
        "points in gaps of the maps": in_gaps[DATA],
        "dummies in gaps of the maps": in_gaps[DUMMY],
    }


def _usable(plan: Plan, xy: np.ndarray) -> np.ndarray:
    window = plan.pattern.window
    return np.asarray(window.beyond_border(xy, plan.border) & on_maps(xy, window, plan.maps))


def _refuse_bare_types(pattern: Pattern, bare: np.ndarray) -> None:
    if bare.any():
        raise InputError(
            f"No dummy of {some_of(np.array(pattern.type_names)[bare])} lies beyond the border. "
            "Use shorter ranges, a smaller border, or more dummies."
        )
