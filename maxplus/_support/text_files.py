"""Reading text in whatever encoding it was saved, and replacing files whole."""

import codecs
import contextlib
import os
import re
import secrets
import shutil
import sys
import tempfile
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from .checks import nearest_name
from .errors import LimitError, MaxPlusError, ModelError

StrPath = str | os.PathLike[str]

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_MOST_LINKS = 40  # in one path, as on Linux
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
_NARROW = {0x2212: "-"} | {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an old Office document",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
}


def read_bytes(path: StrPath, limit: int) -> bytes:
    """The content of a regular file of at most `limit` bytes."""
    file = Path(path)
    try:
        if not file.exists():
            raise ModelError(f"no such file{_similar_file(file)}")
        if not file.is_file():
            raise ModelError("this is a folder" if file.is_dir() else "this is not a regular file")
        size = file.stat().st_size
        if size > limit:
            raise LimitError(f"the file has {size:,} bytes, past the limit of {limit:,}")
        return file.read_bytes()
    except (OSError, UnicodeError) as error:
        raise ModelError(f"cannot be read: {getattr(error, 'strerror', error)}") from None


def _similar_file(file: Path) -> str:
    try:
        names = [entry.name for entry in file.parent.iterdir() if entry.suffix == file.suffix]
    except (OSError, ValueError):
        return ""
    nearest = nearest_name(file.name, names[:1000])
    return f'; did you mean "{nearest}"?' if nearest else ""


def decode(data: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """The text with plain newlines, and whether its code page was a guess.

    A byte-order mark decides. Then come UTF-16 by its zero bytes, `encoding`, UTF-8, and last
    Windows-1252, which is the guess.
    """
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise ModelError(f"this is {kind}, not text; save it as a text file")
    known = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = known or _unmarked_utf16(data) or encoding
    guessed = False
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise ModelError(f'unknown encoding "{known}"') from None
    except ValueError:
        if known:
            raise ModelError(f"the file is not valid {known} text; save it as UTF-8") from None
        text, guessed = _guess(data), True
    if "\0" in text:
        raise ModelError("the file holds zero bytes, so it is not text; save it as UTF-8")
    # Old DOS tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return (re.sub(r"\r{1,2}\n|\r", "\n", text) if "\r" in text else text), guessed


def _guess(data: bytes) -> str:
    """Windows-1252, or UTF-8 into which a few such bytes were pasted."""
    sample = data[: 2**20].decode(errors="surrogateescape")
    stray = len(_STRAY_BYTE.findall(sample))
    if len(re.findall(r"[^\x00-\x7f]", sample)) - stray < stray:
        return data.decode("cp1252", errors="replace")
    western = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return data.decode(errors="surrogateescape").translate(western)


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) * 8 <= len(data[:4000]):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def folded(name: str) -> str:
    """What is left of a name once case, width and the ways to write an accent are ignored."""
    return unicodedata.normalize("NFC", narrow(name.strip())).casefold()


def narrow(text: str) -> str:
    """Full-width letters, digits and signs, and the minus sign, as plain ASCII."""
    return text if text.isascii() else text.translate(_NARROW)


def write_text(text: str, path: StrPath | None) -> str:
    """Return `text`, after replacing the file `path` with it if there is one."""
    if path is not None:
        with replace_file(path) as scratch:
            scratch.write_bytes(text.encode())
    return text


@contextlib.contextmanager
def replace_file(path: StrPath) -> Iterator[Path]:
    """Give a scratch path with the suffix of `path`, which replaces `path` if the block succeeds.

    A device or a pipe cannot be replaced, so it is handed over as it is. Nor is the file behind a
    name such as /dev/stdout replaced: the content goes to that open stream.
    """
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise MaxPlusError(f"{path!r} is not a file name")
    try:
        if Path(path).is_dir():
            raise MaxPlusError(f"{path}: cannot be written: this is a folder")
        if (descriptor := _descriptor(Path(path))) is not None:
            with open(os.dup(descriptor), "wb") as stream, tempfile.TemporaryDirectory() as folder:
                scratch = Path(folder, f"content{Path(path).suffix}")
                yield scratch
                for waiting in filter(None, (sys.stdout, sys.stderr)):
                    waiting.flush()
                stream.write(scratch.read_bytes())
            return
        if Path(path).exists() and not Path(path).is_file():
            yield Path(path)
            return
        target = Path(os.path.realpath(path))
        if target.exists() and not os.access(target, os.W_OK):
            raise MaxPlusError(f"{path}: cannot be written: the file is read-only")
        scratch = target.with_name(f".maxplus-{secrets.token_hex(6)}{Path(path).suffix}")
        try:
            scratch.touch(exist_ok=False)
            if target.exists():
                shutil.copymode(target, scratch)
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise MaxPlusError(f"{path}: cannot be written: {error.strerror or error}") from None


def _descriptor(path: Path) -> int | None:
    """The number of this process's open file that `path` names, perhaps through links."""
    folders = {os.path.realpath(name) for name in ("/dev/fd", "/proc/self/fd")}
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) in folders:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None
