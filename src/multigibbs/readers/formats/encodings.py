"""From bytes to text, in the encodings and line endings that people save."""

import codecs
import re

from multigibbs.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
GUESSED_ENCODING = "windows-1252"


def decode(content: bytes, name: str, encoding: str | None, partial: bool) -> tuple[str, str]:
    """Return the text, with line feeds for line endings, and the encoding that gave it."""
    marked = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if encoding or marked:
        candidates = [marked or encoding or ""]
    elif max(even, odd) > min(len(content), 400) / 4:
        candidates = ["utf-16-be" if even > odd else "utf-16-le"]
    else:
        candidates = ["utf-8", GUESSED_ENCODING]
    for candidate in candidates:
        try:
            text = codecs.getincrementaldecoder(candidate)().decode(content, final=not partial)
        except LookupError:
            raise InputError(f"There is no encoding {encoding!r}. Try utf-8 or cp1252.") from None
        except UnicodeError as error:
            if candidate == "utf-8" and len(candidates) > 1:
                _refuse_mixed(content, name, getattr(error, "start", 0))
            continue
        if "\0" in text.rstrip("\0"):
            break
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        text = text[: text.rfind("\n")] if partial else text
        return text.lstrip("\ufeff").rstrip("\0\x1a"), candidate
    raise InputError(
        f"{name} is not text in {' or '.join(candidates)}. If it is a table, name its encoding "
        "with encoding= (--encoding), or save it as UTF-8."
    )


def _refuse_mixed(content: bytes, name: str, stray: int) -> None:
    """A file that is mostly valid UTF-8 would be garbled throughout by another encoding."""
    lenient = content[:1_000_000].decode("utf-8", "replace")
    if len(re.findall("[^\x00-\x7f]", lenient)) > 5 * lenient.count("\ufffd") > 0:
        line = content.count(b"\n", 0, stray) + 1
        raise InputError(
            f"{name} is UTF-8 but for a stray byte on line {line}. Retype that line, or name the "
            "file's encoding with encoding= (--encoding)."
        )
