"""The result of `fit_mixing`."""

import numpy as np
import pandas as pd

from multigibbs.display.analyses.mixing import MixingAnalysis
from multigibbs.errors import InputError, announce
from multigibbs.geometry.arguments import AnnDataLike
from multigibbs.geometry.pattern import Pattern
from multigibbs.results.anndata import places_among
from multigibbs.results.base import PatternResult
from multigibbs.results.niches import NicheResult
from multigibbs.runtime.seeds import stream
from multigibbs.schema.common import as_matrix
from multigibbs.schema.niches import has_niches
from multigibbs.simulation.swaps import MixingModel
from multigibbs.simulation.traces import SWEEPS, warn_of_drift


class MixingResult(NicheResult, PatternResult):
    """Which types mix, given where the points are. Made by `fit_mixing` and `open_result`.

    Attributes
    ----------
    dataset : xarray.Dataset
        Tests, niches, coefficients, covariate effects and the plain enrichment.
    pattern : Pattern
    settings : dict
    notes : list of str
    """

    _analysis = MixingAnalysis

    def to_frame(self) -> pd.DataFrame:
        """Return a row per unordered pair, a type with itself included.

        Returns
        -------
        DataFrame
            ``type_a``, ``type_b``, ``selected``, ``sign``, ``p_value``, ``q_value`` and ``status``;
            for each ring ``beta_k``, ``se_k``, ``low_k`` and ``high_k`` (95%); and the first ring's
            plain ``enrichment``, with ``p_enrichment`` and ``q_enrichment``. The test within niches
            is ``specific``, ``q_specific`` and ``sign_specific``, with the first ring's
            ``beta_specific``, ``low_specific`` and ``high_specific``.
        """
        return super().to_frame()

    def negative_control(self) -> pd.DataFrame:
        """Count the pairs chosen in the data and with the types shuffled.

        Returns
        -------
        DataFrame
            A row for the data and for each control, with columns ``inter`` and ``intra``. Every
            pair of a control is false.
        """
        return MixingAnalysis(self.dataset).controls()

    def simulate(self, *, sweeps: int = SWEEPS, seed: int = 0) -> Pattern:
        """Deal the types out again over the same points, under the fitted model.

        Parameters
        ----------
        sweeps, seed : int
            As in `simulate_mixing`.

        Returns
        -------
        Pattern
        """
        data = self.dataset
        model = MixingModel(
            data["range"].values[0],
            as_matrix(data, "beta_penalised"),
            data["crowding"].values,
            np.nan_to_num(data["covariate"].values),
            data["effect"].values,
        )
        return warn_of_drift(model.draw(self.pattern, sweeps, stream(seed, "swaps")))

    def to_anndata(self, adata: AnnDataLike, *, key: str = "multigibbs_mixing") -> None:
        """Put the result in ``adata.uns[key]``, and the niches in ``adata.obs``.

        The entry replaces any earlier one. It holds ``pairs`` (`to_frame`), ``types``,
        ``settings``, ``notes``, and matrices in the order of ``types``: ``q_value``,
        ``enrichment`` and ``q_enrichment`` of shape (p, p), and ``beta`` of shape (p, p, K).
        ``adata.write_h5ad`` saves it.

        If there are niches, the entry has ``niches`` too, and ``obs`` gains the columns
        ``{key}_niche`` and ``{key}_niche_probability``. Cells that were not analysed have neither.

        Parameters
        ----------
        adata : anndata.AnnData
        key : str
        """
        if not hasattr(adata, "uns"):
            raise InputError(
                f"to_anndata takes an AnnData, not a {type(adata).__name__}. Open a file with "
                "anndata.read_h5ad, and save it afterwards with write_h5ad."
            )
        pairs = self.to_frame()
        matrices = ("beta", "q_value", "enrichment", "q_enrichment")
        texts = pairs.select_dtypes(exclude=["number", "bool"]).columns
        pairs = pairs.astype(dict.fromkeys(texts, object))
        adata.uns[key] = {
            "pairs": pairs,
            "types": self.dataset["type"].values.astype(object),
            **{name: as_matrix(self.dataset, name) for name in matrices},
            "settings": self.settings,
            "notes": "\n".join(self.notes),
        }
        for earlier in (f"{key}_niche", f"{key}_niche_probability"):
            if earlier in getattr(adata, "obs", ()):
                del adata.obs[earlier]
        if has_niches(self.dataset):
            self._add_niches(adata, key)

    def _add_niches(self, adata: AnnDataLike, key: str) -> None:
        table = self.niches()
        # HDF5 takes a slash in a column's name for a folder, so the types stay an array.
        adata.uns[key]["niches"] = {
            "names": table.index.to_numpy(object),
            "share": table["share"].to_numpy(),
            "mixture": table.to_numpy()[:, 1:],
        }
        places = places_among(adata.obs, self.dataset)
        if places is None:
            announce(
                "This AnnData's cells could not be matched to the points that were analysed, so "
                "obs has no niches. Give the one that was read, or join point_niches() yourself."
            )
            return
        cells = self.point_niches().reindex(places)
        adata.obs[f"{key}_niche"] = cells["niche"].array
        adata.obs[f"{key}_niche_probability"] = cells["probability"].array
