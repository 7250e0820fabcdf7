"""What a fit's shared axes and guilds say, in a table and in words."""

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.analysis import NO_AXES
from multigibbs.errors import InputError
from multigibbs.schema.common import OK, names_of
from multigibbs.schema.fit import axis_count
from multigibbs.statistics.axes import FEWEST_TYPES
from multigibbs.statistics.guilds import NO_GUILD

_NAMED = 4  # types at each end of an axis
_CLEAR = 2.0  # standard errors from zero


def axis_table(data: xr.Dataset) -> pd.DataFrame:
    """Return a fit's row per type, with its loadings and its guild."""
    require_axes(data)
    names = pd.Index(names_of(data), name="type")
    table = pd.DataFrame(data["loading"].values, names, data["axis"].values.tolist())
    guild = pd.Series(data["guild"].values, names, "Int64")
    return table.assign(guild=guild.mask(guild == NO_GUILD))


def require_axes(data: xr.Dataset) -> None:
    """Refuse a fit in which axes were not sought."""
    if "axis" in data.dims:
        return
    if "q_value" in data:
        raise InputError(
            "This fit was stored without axes, and its scores are missing or damaged. Repeat its "
            "command or call on the same store, which keeps the finished work and adds them."
        )
    raise InputError(NO_AXES)


def counted(count: int, one: str, many: str = "") -> str:
    """Return a number with its noun."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def specific_pairs(data: xr.Dataset) -> int:
    """Count the specific pairs of different types."""
    return int((data["specific"] & (data["type_a"] != data["type_b"])).sum())


def about_the_axes(data: xr.Dataset) -> list[str]:
    """Return what was found, and then a sentence for each axis. The fit must have some."""
    guilds = len(guild_members(data))
    return [
        f"{counted(axis_count(data), 'shared axis', 'shared axes')}, {counted(guilds, 'guild')} "
        f"and {counted(specific_pairs(data), 'specific pair')}.",
        *(describe_axis(data, n) for n in range(axis_count(data))),
    ]


def why_no_axes(data: xr.Dataset) -> str:
    """Explain a fit by the default rule that has no axes."""
    if "axis" not in data.dims:
        return "This fit was stored without shared axes. Repeat its command or call to add them."
    if data["chance_strength"].isnull():
        return (
            f"Shared axes, which would show an unmapped habitat, need {FEWEST_TYPES} tested types."
        )
    return "No shared axis was found, such as an unmapped habitat would give."


def describe_axis(data: xr.Dataset, n: int) -> str:
    """Name the types at each end of the n-th axis, from 0."""
    low, high = (", ".join(_end(data, n, sign)) for sign in (-1, 1))
    if low and high:
        return f"Axis {n + 1} runs from {low} to {high}."
    return f"Axis {n + 1} brings together {low or high or 'many types, each weakly'}."


def _end(data: xr.Dataset, n: int, sign: int) -> list[str]:
    """Return the types that are most surely far out at one end."""
    sure = np.nan_to_num(
        sign * data["loading"].values[:, n] - _CLEAR * data["loading_se"].values[:, n]
    )
    names = names_of(data)
    return [names[i] for i in np.argsort(-sure, kind="stable")[:_NAMED] if sure[i] > 0]


def guild_members(data: xr.Dataset) -> list[np.ndarray]:
    """Return each guild's type codes, the most marked first."""
    if not axis_count(data):
        return []
    guild = data["guild"].values
    size = np.linalg.norm(data["loading"].values, axis=1)
    order = np.argsort(-size, kind="stable")
    return [order[guild[order] == number] for number in np.unique(guild[guild != NO_GUILD])]


def about_the_traits(traits: pd.DataFrame, fdr: float) -> list[str]:
    """Name the traits that go with each axis, from the table of `FitResult.traits`."""
    if traits.empty:
        return ["There is no shared axis to test traits against."]
    found = traits[traits["q_value"] <= fdr].sort_values("p_value", kind="stable")
    lines = []
    for number, axis in enumerate(traits["axis"].unique(), 1):
        words = [
            f"{row.trait} ({row.association:+.2f})"
            if row.kind == "numeric"
            else f"{row.trait} (from {row.low} to {row.high})"
            for row in found[found["axis"] == axis].itertuples()
        ]
        if words:
            lines.append(f"Axis {number} goes with {', '.join(words)}.")
    tested = counted(traits.loc[traits["status"] == OK, "trait"].nunique(), "trait")
    level = f"at a false discovery rate of {fdr:g}"
    return [
        f"Of {tested} tested, {found['trait'].nunique() or 'none'} go with an axis {level}.",
        *lines,
    ]
