"""What a column's name suggests, whatever its case, accents, punctuation or unit."""

import re
import unicodedata
from functools import lru_cache

_UNIT = re.compile(r"[(\[].*?[)\]]|(?<=[\s_.])(?:[µμucm]?m|px|pixels|microns)$")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\da-zA-Z_]+")
_NUMBERING = re.compile(r"(id|no|nr|num|number|name|code)$|^(id|no|nr|num|code)")


def _unaccented(text: str) -> str:
    if text.isascii():
        return text
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare)


def plain(name: str) -> str:
    """Reduce a name to lower-case letters and digits, without its unit."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", _unaccented(name).strip().lower()))


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """Split a name such as ``CenterX_px`` into lower-case words."""
    return tuple(word.lower() for word in _WORD.findall(_unaccented(name)))


def vocabulary(*lines: str) -> frozenset[str]:
    """Return the words of some lines, in the form that `suggests` compares."""
    return frozenset(_unaccented(" ".join(lines)).lower().split())


def unnumbered(word: str) -> str:
    """Reduce a word such as ``plotid`` to what it numbers."""
    return _NUMBERING.sub("", word)


def suggests(name: str, known: frozenset[str]) -> bool:
    """Tell whether a name has one of the known words, also run together as in ``plotid``."""
    forms = (*words(name), plain(name))
    return any(form in known or unnumbered(form) in known for form in forms)
