"""Testing a fit's axes against traits of its types."""

import numpy as np
import pandas as pd

from multigibbs.errors import announce, some_of
from multigibbs.runtime.seeds import stream
from multigibbs.schema.common import OK
from multigibbs.statistics.multiplicity import benjamini_hochberg
from multigibbs.statistics.traits import abundance_classes, rank_association

_FEWEST_TYPES = 5
_COLUMNS = {
    "trait": str,
    "axis": str,
    "association": float,
    "p_value": float,
    "q_value": float,
    "kind": str,
    "types": int,
    "low": str,
    "high": str,
    "status": str,
}


def trait_table(
    loadings: pd.DataFrame, counts: pd.Series, traits: pd.DataFrame, seed: int
) -> pd.DataFrame:
    """Return a row per trait and axis. All three tables are indexed by type."""
    rows = []
    if len(loadings.columns):
        loadings = loadings.dropna()
        if len(absent := loadings.index.difference(traits.index)):
            announce(
                f"{len(absent):,} of the {len(loadings):,} types with loadings have no row of "
                f"traits, and are left out: {some_of(absent)}."
            )
        for _, values in traits.reindex(loadings.index).items():
            known = values.dropna()
            rows.append(
                _test_trait(loadings.loc[known.index], counts.loc[known.index], known, seed)
            )
    table = pd.concat(rows, ignore_index=True) if rows else pd.DataFrame()
    table = table.reindex(columns=list(_COLUMNS)).astype(_COLUMNS)
    return table.assign(q_value=benjamini_hochberg(table["p_value"].to_numpy()))


def _test_trait(
    loadings: pd.DataFrame, counts: pd.Series, values: pd.Series, seed: int
) -> pd.DataFrame:
    categorical = not pd.api.types.is_numeric_dtype(values)
    status = _status(values, categorical)
    kind = "categorical" if categorical else "numeric"
    facts = {"kind": kind, "types": len(values), "low": "", "high": "", "status": status}
    rows = pd.DataFrame({"trait": values.name, "axis": loadings.columns, **facts})
    if status != OK:
        return rows
    trait = pd.factorize(values)[0] if categorical else values.to_numpy()
    classes = abundance_classes(counts.to_numpy())
    rng = stream(seed, "traits")
    rows["association"], rows["p_value"] = rank_association(
        loadings.to_numpy(), trait, categorical, classes, rng
    )
    if categorical:
        rows["low"], rows["high"] = _levels_at_the_ends(loadings, values)
    return rows


def _status(values: pd.Series, categorical: bool) -> str:
    if len(values) < _FEWEST_TYPES:
        return f"not tested: fewer than {_FEWEST_TYPES} types have a value and loadings"
    if values.nunique() == 1:
        return "not tested: every type has the same value"
    if categorical and 2 * values.duplicated(keep=False).sum() < len(values):
        return "not tested: most types have a category to themselves"
    return OK


def _levels_at_the_ends(loadings: pd.DataFrame, values: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Return the categories that lie most clearly low and high on each axis."""
    ranks = loadings.rank()
    groups = (ranks - ranks.mean()).groupby(values)
    clearness = groups.sum().div(np.sqrt(groups.size()), axis=0)
    return clearness.idxmin().to_numpy(), clearness.idxmax().to_numpy()
