"""The whole paragraph: the data, what the analysis says of itself, and the seed."""

import json

from multigibbs.display.analysis import Analysis
from multigibbs.display.reaches import length_unit
from multigibbs.schema.common import settings_of


def methods_paragraph(analysis: Analysis) -> str:
    """Describe how a result was made."""
    data = analysis.data
    software = f"multigibbs {data.attrs.get('version', '')}".strip()
    sentences = [f"We analysed {analysis.subject()}, using {software}."]
    if dropped := json.loads(data.attrs["dropped"]):
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in dropped.items())
        sentences.append(f"Some rows of the data were left out: {reasons}.")
    sentences.append(f"Distances are in {length_unit(data) or analysis.undeclared_unit}.")
    sentences += analysis.methods()
    if (seed := settings_of(data).get("seed")) is not None:
        sentences.append(f"The random seed was {seed}.")
    if not data.attrs.get("converged", True):
        sentences.append("Not every fit converged.")
    return " ".join(sentences)
