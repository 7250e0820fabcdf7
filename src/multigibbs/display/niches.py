"""Niches as tables and in words, for a mixing fit or a mixing study."""

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.analysis import FurtherFile
from multigibbs.display.tables import pair_table
from multigibbs.display.tallies import between_and_within, in_words, strongest
from multigibbs.display.verdicts import Verdicts, sign_verdicts, sized
from multigibbs.errors import InputError, some_of
from multigibbs.schema.common import names_of, settings_of
from multigibbs.schema.niches import MOST_CHOSEN, has_niches, within_niches

_NICHES_FILE = "niches.csv"
_POINTS_FILE = "point_niches.csv"
NICHE_FILES = {
    _NICHES_FILE: FurtherFile(b"niche,share,"),
    _POINTS_FILE: FurtherFile(b"niche,probability,"),
}
SPECIFIC_VIEW = "specific, within niches"
_TO_GET_THEM = (
    "This result is from a release that found no niches. Repeat its call or command with the same "
    "store, which keeps the fits that it has and adds them."
)


def require_search(data: xr.Dataset) -> None:
    """Refuse a result that can say nothing of niches."""
    if settings_of(data).get("model", "mixing") != "mixing":
        raise InputError("Only the mixing model has niches. Fit with model='mixing'.")
    if "specific" not in data:
        raise InputError(_TO_GET_THEM)


def why_no_niches(data: xr.Dataset) -> str:
    """Explain a mixing result that has none."""
    if "specific" not in data:
        return _TO_GET_THEM
    if settings_of(data)["niches"] == 0:
        return "Niches were not looked for, so types that share a region may count as attracting."
    return "No niche was found, so every chosen pair is specific. A very small one can be missed."


def with_specific(table: pd.DataFrame, data: xr.Dataset) -> pd.DataFrame:
    """Add each pair's test within niches to a table of pairs."""
    if "specific" not in data:
        return table
    within = pair_table(within_niches(data))
    return table.assign(
        specific=within["selected"],
        q_specific=within["q_value"],
        sign_specific=within["sign"],
        **{f"{name}_specific": within[f"{name}_1"] for name in ("beta", "low", "high")},
    )


def without_specific(table: pd.DataFrame) -> pd.DataFrame:
    """Undo `with_specific`, where those tests have a view of their own."""
    return table.drop(columns=table.filter(regex="specific$").columns)


def specific_verdicts(data: xr.Dataset) -> Verdicts | None:
    """Judge the pairs within niches, if there are niches and any pair could be tested."""
    if not has_niches(data) or data["q_specific"].isnull().all():
        return None
    within = within_niches(data)
    return sized(sign_verdicts(within, pair_table(within)))


def niche_table(data: xr.Dataset) -> pd.DataFrame:
    """Return a row per niche: its share of the points, and its own shares of the types."""
    require_search(data)
    types = [f"{name} (type)" if name in ("niche", "share") else name for name in names_of(data)]
    counts = data["niche_count"].values if has_niches(data) else np.zeros((0, len(types)))
    sizes = counts.sum(axis=1)
    table = pd.DataFrame(counts / sizes[:, None], niche_names(data), types)
    table.insert(0, "share", sizes / data.sizes["point"])
    return table


def niche_names(data: xr.Dataset) -> pd.Index:
    """Return the niches' names, as the index of a table."""
    return pd.Index(data["niche"].values.tolist() if has_niches(data) else [], object, name="niche")


def point_table(data: xr.Dataset) -> pd.DataFrame:
    """Return a row per point: its niche and that one's probability, then what identifies it."""
    require_search(data)
    count = data.sizes["point"]
    codes = data["point_niche"].values if has_niches(data) else np.full(count, -1)
    table = pd.DataFrame({"niche": pd.Categorical.from_codes(codes, niche_names(data).tolist())})
    table["probability"] = data["point_probability"].values if has_niches(data) else np.nan
    if "sample" in data.dims:
        table["sample"] = np.repeat(data["sample"].values, data["sample_points"].values)
    for name in ("row", "x", "y", "z"):
        if f"point_{name}" in data:
            table[name] = data[f"point_{name}"].values
    table["type"] = pd.Categorical.from_codes(data["point_type"].values, names_of(data))
    if "point_label" in data:
        name = data.attrs["label_column"]
        table[f"{name} (given)" if name in table else name] = data["point_label"].values
    return table


def niche_files(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the tables that a command writes where there are niches."""
    if not has_niches(data):
        return {}
    points = point_table(data)
    points["probability"] = points["probability"].round(3)
    return {_NICHES_FILE: niche_table(data).reset_index(), _POINTS_FILE: points}


def about_the_niches(data: xr.Dataset, overall: Verdicts) -> list[str]:
    """Name the niches, and count the pairs that hold within them."""
    if not has_niches(data):
        return []
    shares = niche_table(data)["share"]
    listed = some_of((f"{name} ({share:.0%})" for name, share in shares.items()), len(shares))
    lines = [f"The points fall into {len(shares)} niches: {listed}."]
    if (specific := specific_verdicts(data)) is not None:
        pairs, signs, _ = in_words(*between_and_within(specific))
        lost = overall.found & ~specific.found & (overall.first != overall.second)
        lines += [
            f"Within niches, {pairs} are specific: {signs}",
            "The specific pairs are the links. Of those chosen without the niches, "
            f"{lost.sum():,} may only follow from them.",
        ]
    if len(shares) == MOST_CHOSEN and settings_of(data)["niches"] is None:
        lines.append(
            f"No more than {MOST_CHOSEN} niches are ever chosen. If the map joins compartments "
            "that you know to differ, ask for more with niches= (--niches)."
        )
    return lines


def specific_highlights(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the summary's table of links, if there are niches."""
    specific = specific_verdicts(data)
    if specific is None:
        return {}
    return {"Specific pairs, the surely largest first:": strongest(specific, "sign", "q_value")}
