"""How a study's niches differ between its groups, as a table and in words."""

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.niches import niche_names, require_search
from multigibbs.display.study_tables import require_comparison
from multigibbs.errors import some_of
from multigibbs.schema.common import OK, settings_of
from multigibbs.schema.niches import has_niches
from multigibbs.schema.study import comparison_of

_TOO_FEW = "not tested: too few units can be compared"


def niche_difference_table(data: xr.Dataset) -> pd.DataFrame:
    """Return a row per niche."""
    require_search(data)
    require_comparison(data)
    name, groups = comparison_of(data).values()
    sides = list(groups) or [f"low {name}", f"high {name}"]
    shares = [f"share_{side}" for side in sides]
    if not has_niches(data):
        columns = ["selected", "higher_in", *shares, "p_value", "q_value", "status"]
        return pd.DataFrame(index=niche_names(data), columns=columns).astype({"selected": bool})
    q_value = data["niche_q_value"].values
    selected = q_value <= settings_of(data)["fdr"]
    largest_in = np.array(sides, object)[data["niche_largest_in"].values]
    return pd.DataFrame(
        {
            "selected": selected,
            "higher_in": np.where(selected, largest_in, ""),
            **dict(zip(shares, _mean_shares(data, groups), strict=True)),
            "p_value": data["niche_p_value"].values,
            "q_value": q_value,
            "status": np.where(np.isnan(q_value), _TOO_FEW, OK),
        },
        niche_names(data),
    )


def _mean_shares(data: xr.Dataset, groups: list[str]) -> np.ndarray:
    """Average the cases' shares in each group, or each side of a number's mean, (sides, m)."""
    compared = data["case_compared"].values
    counts = data["case_niche_count"].values[compared]
    shares = pd.DataFrame(counts / counts.sum(axis=1, keepdims=True))
    given = data["case_group"].values[compared]
    if groups:
        return np.asarray(shares.groupby(given).mean().reindex(groups))
    numbers = pd.Series(given.astype(float))
    return np.asarray(shares.groupby(numbers > numbers.mean()).mean().reindex([False, True]))


def about_the_niche_differences(data: xr.Dataset) -> list[str]:
    """Say which niches differ, and how many do with the groups shuffled."""
    if "niche_q_value" not in data or data["niche_q_value"].isnull().all():
        return []
    table = niche_difference_table(data)
    chosen = table[table["selected"]].sort_values("p_value")
    name, groups = comparison_of(data).values()
    change = f"between the groups of {name!r}" if groups else f"with {name}"
    line = f"{len(chosen)} of {len(table)} niches differ in their share of the points {change}"
    each = [
        f"{row.Index} is larger {'in' if groups else 'at'} {row.higher_in} (q = {row.q_value:.2g})"
        for row in chosen.itertuples()
    ]
    lines = [f"{line}: {some_of(each, 4)}." if each else f"{line}."]
    if "control_niches" in data:
        shuffles = data["control_niches"].any("niche")
        lines.append(
            f"With the groups shuffled, some niche differs in {int(shuffles.sum()):,} of "
            f"{len(shuffles):,} shuffles."
        )
    return lines
