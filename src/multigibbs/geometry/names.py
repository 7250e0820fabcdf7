"""Names that are probably one, though they are spelled in two ways."""

import re
import unicodedata
from collections.abc import Iterable

import pandas as pd

from multigibbs.errors import announce, some_of

# Stops and spaces, unless between digits, and hyphens within a word: CD8- is not CD8.
_SLIGHT = re.compile(r"(?<!\d)[\s._。]+|[\s._。]+(?!\d)|(?<=[^\W\d])-(?=[^\W\d])")
_PADDING = re.compile(r"(?<![\d.])0+(?=\d)")


def _bare(name: str) -> str:
    return _SLIGHT.sub("", unicodedata.normalize("NFKC", name).casefold())


def warn_of_similar_names(labels: Iterable[str], notes: list[str], what: str = "Types") -> None:
    """Point out types, samples or categories that differ only slightly."""
    names = pd.Series(list(labels), dtype=object)
    bare = names.map(_bare)
    groups = names[bare.duplicated(keep=False)].groupby(bare)
    if alike := [" and ".join(map(repr, group)) for _, group in groups]:
        announce(
            f"{what} that differ only in case, stops, spacing or character width are kept apart: "
            f"{some_of(alike)}. If they are one, spell them alike.",
            notes,
        )


def respelled(labels: Iterable[str], wanted: Iterable[str]) -> pd.Index:
    """Spell a second table's ``labels`` as those ``wanted``, so that 001 finds 1 and p7 finds P7.

    A label changes only if neither it nor its counterpart has any other match.
    """
    given = pd.Index(list(labels), dtype=object)
    known = pd.Index(list(wanted), dtype=object)
    lacking = _by_loose_form(known.difference(given, sort=False))
    spare = _by_loose_form(given.difference(known, sort=False)) if lacking else {}
    spellings = {spare[form]: name for form, name in lacking.items() if form in spare}
    return given.map(lambda label: spellings.get(label, label)) if spellings else given


def _by_loose_form(names: pd.Index) -> dict[str, str]:
    forms = pd.Index([_bare(_PADDING.sub("", name)) for name in names], dtype=object)
    single = ~forms.duplicated(keep=False) & (forms != "")
    return dict(zip(forms[single], names[single], strict=True))
