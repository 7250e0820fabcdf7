"""From bytes to text, in the encodings and line endings that people save."""

import codecs
import re
from collections.abc import Collection

from multigibbs.errors import InputError
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables.encoding_guess import Guess, guess_encoding

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
NAME_THE_ENCODING = Cure(
    "Save it as UTF-8, or name its encoding", {"encoding": None}, "Save it as UTF-8."
)


def decode(
    content: bytes, name: str, encoding: str | None, partial: bool
) -> tuple[str, str, Guess | None]:
    """Return the text with line feeds for line endings, its encoding, and any guess made."""
    shown = _shown_by(content, encoding)
    encodings = [shown or "utf-8"]
    guess = None
    text = _decoded(content, encodings[0], partial)
    if text is None and shown is None and b"\0" not in content[:400]:
        _refuse_mixed(content, name)
        guess = guess_encoding(content)
        encodings.append(guess.encodings[0])
        text = _decoded(content, encodings[-1], partial)
    if text is None:
        raise ask(f"{name} is not text in {' or '.join(encodings)}.", NAME_THE_ENCODING)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text[: text.rfind("\n")] if partial else text
    return text.lstrip("\ufeff").rstrip("\0\x1a"), encodings[-1], guess


def decode_all(
    texts: Collection[bytes], name: str, encoding: str | None
) -> tuple[dict[bytes, str], Guess | None]:
    """Decode the separate texts of a binary file, all in one encoding."""
    together = b"\n".join(sorted(texts))
    guess = None
    if encoding is None and _decoded(together, "utf-8", False) is None:
        guess = guess_encoding(together)
    encoding = guess.encodings[0] if guess else encoding or "utf-8"
    if guess is None and _decoded(together, encoding, False) is None:
        raise ask(f"The text in {name} is not in {encoding}.", NAME_THE_ENCODING)
    return {text: text.decode(encoding, "replace") for text in texts}, guess


def _check_known(encoding: str) -> None:
    """Refuse an encoding that does not exist."""
    try:
        b"text".decode(encoding, "ignore")
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Try utf-8 or cp1252.") from None


def _shown_by(content: bytes, given: str | None) -> str | None:
    """Return the encoding that a mark, the user or UTF-16's zero bytes give, in that order."""
    marked = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    wide = "utf-16-be" if even > odd else "utf-16-le"
    return marked or given or (wide if max(even, odd) > min(len(content), 400) / 4 else None)


def _decoded(content: bytes, encoding: str, partial: bool) -> str | None:
    _check_known(encoding)
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(content, final=not partial)
    except UnicodeError:
        return None
    return None if "\0" in text.rstrip("\0") else text


def _refuse_mixed(content: bytes, name: str) -> None:
    """A file that is mostly valid UTF-8 would be garbled throughout by another encoding."""
    lenient = content[:1_000_000].decode("utf-8", "replace")
    if len(re.findall("[^\x00-\x7f]", lenient)) > 5 * lenient.count("\ufffd") > 0:
        line = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
        raise ask(
            f"{name} is UTF-8 but for a stray byte on line {line}.",
            Cure("Retype that line, or name the encoding", {"encoding": None}, "Retype that line."),
        )
