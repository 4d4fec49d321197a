"""The one place that decodes a user's text file, however it was saved."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from ...controllers import InputError

LARGEST_FILE = 256 * 2**20  # bytes

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = "cp1252"
_CODE_PAGES = [_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp932", "gbk", "cp949", "cp950"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_FOREIGN_RUN = re.compile(rb"[\x80-\xff]{3}|[\x80-\xff][@-~][\x80-\xff][@-~][\x80-\xff]")


class Decoded(NamedTuple):
    """`guess` is the code page that was assumed, if the file was not Unicode."""

    text: str
    guess: str | None


def read_text(path: Path) -> str:
    """A file in UTF-8, UTF-16 or a Windows code page, without its mark and with \\n line ends."""
    return decode(read_bytes(path), path).text


def read_bytes(path: Path) -> bytes:
    """The file's content, if it is within `LARGEST_FILE`."""
    try:
        with path.open("rb") as file:
            # A pipe has no size to ask for, so the reading is limited as well.
            too_large = path.stat().st_size > LARGEST_FILE
            data = b"" if too_large else file.read(LARGEST_FILE + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Correct the path.") from None
    except (OSError, ValueError) as error:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.") from None
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be read ({reason}). Check the path and its permissions."
        ) from None
    if too_large or len(data) > LARGEST_FILE:
        raise InputError(
            f"{path}: larger than the limit of {LARGEST_FILE // 2**20} MB. Keep only the part "
            "that is needed."
        )
    return data


def decode(data: bytes, path: Path) -> Decoded:
    """`path` names the file in messages."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding, guess = marked or _unmarked_utf16(data), None
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if marked or _is_mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}: line {line}: not in {(marked or 'utf-8').upper()}, as the rest of the "
                "file is. Retype its special characters, and save it as UTF-8 text."
            ) from None
        guess = None if encoding or b"\0" in data else _code_page(data)
        text = data.decode(guess) if guess else "\0"
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS's end-of-file mark
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        where = f" (line {line} has the control character {control[0]!r})" if line > 1 else ""
        raise InputError(
            f"{path}: not a text file in a known encoding{where}. Save it as plain UTF-8 text."
        )
    return Decoded(text.replace("\r\n", "\n").replace("\r", "\n"), guess)


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and punctuation leave every other byte zero."""
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """A code page would read such a file without complaint, and garble nearly all its accents."""
    text = data.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken > 2 * broken


def _code_page(data: bytes) -> str | None:
    from charset_normalizer import from_bytes

    # Only the words beyond ASCII are evidence; columns of numbers would drown them.
    lines = (line for line in data.splitlines() if not line.isascii())
    words = (word for line in lines for word in re.split(rb"[,;\t\"= ]", line))
    sample = b" ".join(list(dict.fromkeys(word for word in words if not word.isascii()))[:500])
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES, preemptive_behaviour=False)
    candidates = [match.encoding for match in matches]
    # A few accents among ASCII letters fit most pages equally well. The commonest then wins.
    candidates.insert(len(candidates) if _FOREIGN_RUN.search(sample) else 0, _WESTERN)
    for candidate in candidates:
        try:
            data.decode(candidate)
        except UnicodeDecodeError:
            continue
        return candidate
    return None
