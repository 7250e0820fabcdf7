"""Guessing the encoding of text that is not UTF-8, and saying so where it matters.

General detectors expect running prose. A table offers only a few names, so these are scored here.
"""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from multigibbs.errors import announce, some_of
from multigibbs.readers.questions import Cure, ask

WESTERN = "windows-1252"
_WORD = re.compile(rb"(?:[A-Za-z]|[\x80-\xff][\x40-\x7e]?)+")
_MOST_WORDS = 2000
_SIGN_AMONG_LETTERS = re.compile(r"[ -~]*.[ -~]*|.*[A-Za-z]{2}.*|(?=.*[a-z])[A-Za-zÀ-ÿ][a-zß-ÿ]+")
# For scripts of two bytes a character: the first bytes of those in everyday use.
_EVERYDAY = {
    "cp949": range(0xB0, 0xC9),
    "gb18030": range(0xB0, 0xD8),
    "cp932": (0x82, 0x83, *range(0x88, 0x99)),
    "euc_jp": (0xA4, 0xA5, *range(0xB0, 0xD0)),
    "cp950": range(0xA4, 0xC7),
}
_CYRILLIC = ("cp1251", "koi8_r", "cp866")
_CYRILLIC_WORD = re.compile("[\u0401-\u0457][\u0430-\u0457]*")  # lower case but for the initial


@dataclass(frozen=True)
class Guess:
    """The encodings that some text could be in, likeliest first."""

    encodings: tuple[str, ...]

    def check(self, file: str, used: Iterable[str], notes: list[str]) -> None:
        """Warn of accents that may be wrong. Ask about other scripts: little could be right."""
        affected = sorted({text for text in used if not text.isascii()})
        best = self.encodings[0]
        if affected and best == WESTERN:
            announce(
                f"{file} is not UTF-8, so it was read as Windows-1252. If names such as "
                f"{some_of(affected, 3)} look wrong, give encoding= (--encoding).",
                notes,
            )
        elif affected:
            sample = some_of(affected, 3).encode(best, "replace")
            readings = (f"{each}: {sample.decode(each, 'replace')}" for each in self.encodings)
            raise ask(
                f"{file} is not UTF-8, and does not say what it is. Its names read as follows in "
                f"{'; in '.join(readings)}.",
                Cure("Name the right one, probably", {"encoding": best}, "Save it as UTF-8."),
            )


def guess_encoding(content: bytes) -> Guess:
    """Rank the encodings that a text's words are valid in."""
    lines = [line for line in content.splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:: len(lines) // _MOST_WORDS + 1])
    found = [word for word in dict.fromkeys(_WORD.findall(sample)) if not word.isascii()]
    if sum(map(_looks_western, found)) >= 0.8 * len(found):
        return Guess((WESTERN,))
    scores = {each: _plausibility(found, each) for each in (*_EVERYDAY, *_CYRILLIC)}
    ranked = sorted(filter(scores.__getitem__, scores), key=lambda each: -scores[each])
    return Guess((*ranked[:3], WESTERN))


def _looks_western(word: bytes) -> bool:
    """Accents come a few at a time among plain letters. Other scripts come in long runs."""
    in_a_run = re.search(rb"[\x80-\xff]{4}", word)
    return not in_a_run and bool(_SIGN_AMONG_LETTERS.fullmatch(word.decode(WESTERN, "replace")))


def _plausibility(found: list[bytes], encoding: str) -> float:
    """Return the share of characters that are everyday ones, or 0 if the words are invalid."""
    try:
        texts = [word.decode(encoding) for word in found]
    except UnicodeError:
        return 0
    if encoding in _CYRILLIC:
        return 0.99 * sum(bool(_CYRILLIC_WORD.fullmatch(text)) for text in texts) / len(texts)
    signs = [sign for text in texts for sign in text if not sign.isascii()]
    everyday = sum(
        len(code := sign.encode(encoding)) == 2 and code[0] in _EVERYDAY[encoding] for sign in signs
    )
    # A few Chinese characters can all be valid Korean too, but then as unusual syllables.
    is_odd = encoding == "cp949" and sum(map(_is_rare_syllable, signs)) > 0.3 * len(signs)
    return everyday / len(signs) * (0.9 if is_odd else 1)


def _is_rare_syllable(sign: str) -> bool:
    """Look for a tense initial, or a final other than the six usual ones."""
    letters = " ".join(unicodedata.name(each, "") for each in unicodedata.normalize("NFD", sign))
    return bool(re.search("SSANG|-|JONGSEONG (?!KIYEOK|NIEUN|RIEUL|MIEUM|PIEUP|IEUNG)", letters))
