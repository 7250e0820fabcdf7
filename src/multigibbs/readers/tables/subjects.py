"""Whether a table is of cells, and whether some labels read as species or cell types."""

import re
from collections.abc import Collection

from multigibbs.readers.tables.name_words import plain, suggests, vocabulary, words
from multigibbs.readers.tables.table import Table

_CELLS = vocabulary("cell celltype celltypes cellclass phenotype")
_SPECIES = vocabulary("sp spp species spcode taxon")
_OF_TISSUE = vocabulary("nucleus nuclei cytoplasm patient biopsy fov tma tissue leiden louvain")
_CELL_TYPES = vocabulary(
    "cell cells tumor tumour cancer stroma stromal immune epithelial epithelium endothelial",
    "endothelium fibroblast fibroblasts macrophage macrophages lymphocyte lymphocytes neutrophil",
    "monocyte treg tcell bcell neuron neurons astrocyte microglia",
)
_MARKER = re.compile(r"(?i)\b(cd\d+[a-z]{0,2}|foxp3|panck|ki-?67|pd-?l?1)(?![a-z\d])")
_BINOMIAL = re.compile(r"[A-Z][a-z]{2,}[ _][a-z]{2,}(a|ae|e|i|um|on|[aeiuyn]s|x|er|or)\b")
_MOST_LABELS = 200


def holds_cells(table: Table, used: Collection[str], types: Collection[str]) -> bool:
    """Judge by the columns ``used`` for places and types, by the others, and by the types."""
    if table.format == "AnnData":
        return True
    if any(plain(name) == "dbh" for name in table.frame):
        return False
    if any(suggests(name, _SPECIES) for name in used):
        return False
    return (
        any(suggests(name, _CELLS) for name in used)
        or any(suggests(name, _OF_TISSUE) for name in table.frame)
        or _are_cell_types(types)
    )


def is_marker(name: str) -> bool:
    """Tell whether a name holds that of a common marker, such as CD8."""
    return _MARKER.search(name.replace("_", " ")) is not None


def read_as_types(labels: Collection[str]) -> bool:
    """Tell whether labels are those of cell types, or mostly species' Latin names."""
    some = list(labels)[:_MOST_LABELS]
    binomials = sum(_BINOMIAL.match(label) is not None for label in some)
    return _are_cell_types(some) or 2 * binomials > len(some)


def _are_cell_types(labels: Collection[str]) -> bool:
    some = list(labels)[:_MOST_LABELS]
    known = sum(is_marker(label) or not _CELL_TYPES.isdisjoint(words(label)) for label in some)
    return known > 0 and 5 * known >= len(some)
