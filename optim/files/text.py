"""Read a file as people save it: packed or not, in any common encoding, with any line ends."""

import gzip
import io
import locale
import math
import os
import re
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from optim.errors import InputError, check_limit, notice
from optim.files import numerals

FilePath = str | os.PathLike[str]

MAX_BYTES = 2**30
MAX_LINES = 20_000_000
MAX_LINE = 100_000_000

_CHUNK = 2**20
_SAVE_AS_TEXT = "Save it as plain text in UTF-8."
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_UNDECODED = re.compile("[\udc80-\udcff]")
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or an Office file",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "a rich-text document",
    b"\x93NUMPY": "a NumPy array",
    b"\xfd7zXZ": "an xz archive",
}


def suffix(path: FilePath) -> str:
    """The extension in lower case, seeing through .gz: ".csv" for "Cities.CSV.gz"."""
    return Path(Path(path).name.lower().removesuffix(".gz") or "_").suffix


def read_bytes(path: FilePath, limit: int = MAX_BYTES) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    with _open_unpacked(path) as stream:
        return stream.read(_checked_size(stream, limit, path))


def read_start(path: FilePath, count: int) -> bytes:
    """The first unpacked bytes, which tell formats apart."""
    with _open_unpacked(path) as stream:
        return stream.read(count)


def read_text(path: FilePath) -> str:
    """The file's text, each line ended by a line feed alone."""
    blocks, lines = [], 0
    with _open_unpacked(path) as stream:
        _checked_size(stream, MAX_BYTES, path)
        for block in _text_blocks(stream, path):
            lines += block.count("\n")
            check_limit(lines, MAX_LINES, "lines", "Split or thin the file.", path)
            blocks.append(block)
    return "".join(blocks)


def read_lines(path: FilePath) -> list[tuple[int, str]]:
    """Every line with its number from 1, blank ones too, without line ends."""
    return list(enumerate(read_text(path).removesuffix("\n").split("\n"), 1))


def stream_lines(path: FilePath) -> Iterator[tuple[int, str]]:
    """What `read_lines` gives, for a file of any size, in flat memory."""
    with _open_unpacked(path) as stream:
        blocks = (block.removesuffix("\n").split("\n") for block in _text_blocks(stream, path))
        yield from enumerate(chain.from_iterable(blocks), 1)


def parse_number(text: str, path: FilePath | None = None, line: int | None = None) -> float:
    """A finite number of a whitespace-separated format, where a lone comma is a decimal comma."""
    values = numerals.readings(text)
    value = values.get("," if "," in text else ".", next(iter(values.values()), math.nan))
    if not math.isfinite(value):
        raise InputError(
            f"{excerpt(text)} is not a finite number. Write one such as 12.5.", path, line
        )
    return value


def parse_integer(text: str, path: FilePath | None = None, line: int | None = None) -> int:
    """A count or an index of a whitespace-separated format."""
    value = parse_number(text, path, line)
    if not value.is_integer() or abs(value) >= 2**53:
        raise InputError(
            f"{excerpt(text)} is not a whole number of at most 15 digits. Correct it.", path, line
        )
    return int(value)


def excerpt(text: str) -> str:
    """A user's text, quoted and cut short for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


@contextmanager
def _open_unpacked(path: FilePath) -> Iterator[io.BufferedIOBase]:
    """Open a file. What goes wrong while it is read becomes an InputError too."""
    try:
        _check_is_file(path)
        with Path(path).open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            with gzip.GzipFile(fileobj=file) if packed else file as stream:
                if not stream.peek(1):
                    raise InputError("the file is empty. Check that it was saved.", path)
                yield stream
    except (gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(
            f"the gzip data is damaged or cut short ({error}). Copy or pack it again.", path
        ) from error
    except OSError as error:
        raise InputError(
            f"cannot read the file ({error.strerror}). Check its path and permissions.", path
        ) from error


def _check_is_file(path: FilePath) -> None:
    try:
        mode = Path(path).stat().st_mode
    except (FileNotFoundError, ValueError) as error:
        raise InputError("no such file. Check the name and the folder.", path) from error
    if stat.S_ISDIR(mode):
        raise InputError("this is a folder. Name a file in it.", path)
    if not stat.S_ISREG(mode):
        raise InputError("this is a pipe or a device. Save its content as a file.", path)


def _checked_size(stream: io.BufferedIOBase, limit: int, path: FilePath) -> int:
    """Measure the content without keeping it: the size in a gzip trailer may lie."""
    if isinstance(stream, gzip.GzipFile):
        size = 0
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            if size > limit:
                raise InputError(
                    f"it unpacks to more than the limit of {limit:,} bytes. Split or thin it.", path
                )
    else:
        size = stream.seek(0, os.SEEK_END)
        check_limit(size, limit, "bytes", "Split or thin the file.", path)
    stream.seek(0)
    return size


def _encoding(start: bytes) -> str:
    for encoding in _WIDE_ENCODINGS:
        if start.startswith("\ufeff".encode(encoding)):
            return encoding
    if b"\0" not in start:
        return "utf-8"
    # Without a mark, wide text shows itself by its digits, delimiters and line ends.
    ascii_count = {
        encoding: len(re.findall("[\t\n\r -~]", start.decode(encoding, "replace")))
        for encoding in _WIDE_ENCODINGS
    }
    best = max(ascii_count, key=ascii_count.__getitem__)
    return best if 20 * ascii_count[best] > len(start) else "utf-8"


def _text_blocks(stream: io.BufferedIOBase, path: FilePath) -> Iterator[str]:
    """Decoded text in blocks of whole lines."""
    start = stream.read(4096)
    stream.seek(0)
    for magic, what in _OTHER_FORMATS.items():
        if start.startswith(magic):
            raise InputError(f"this is {what}, not text. {_SAVE_AS_TEXT}", path)
    encoding = _encoding(start)
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    line, told, blank = 1, False, True
    with io.TextIOWrapper(stream, encoding, errors) as reader:  # type: ignore[type-var]
        while block := _next_block(reader, path):
            if junk := _CONTROL.search(block):
                place = line + block.count("\n", 0, junk.start())
                fault = f"the control character {junk[0]!r} marks binary data, not text."
                raise InputError(f"{fault} {_SAVE_AS_TEXT}", path, place)
            if not block.isascii() and (stray := _UNDECODED.search(block)):
                if not told:
                    place = line + block.count("\n", 0, stray.start())
                    notice(
                        f"{path}, line {place}: not UTF-8, so read as {_code_page()}. "
                        "If names look wrong, save the file as UTF-8."
                    )
                block, told = "\n".join(map(_from_code_page, block.split("\n"))), True
            line += block.count("\n")
            # Joined files have marks in the middle, and DOS ends a file with Ctrl-Z.
            block = block.replace("\ufeff", "").replace("\x1a", "")
            blank = blank and not block.strip()
            yield block
    if blank:
        raise InputError("the file is blank. Check that it was saved.", path)


def _next_block(reader: io.TextIOBase, path: FilePath) -> str:
    try:
        block, rest = reader.read(_CHUNK), reader.readline(MAX_LINE)
    except UnicodeError as error:
        raise InputError(
            f"the {reader.encoding.upper()} text is damaged or cut short. {_SAVE_AS_TEXT}", path
        ) from error
    if len(rest) == MAX_LINE:
        raise InputError(
            f"a line is over the limit of {MAX_LINE:,} characters. Check the format.", path
        )
    return block + rest


def _code_page() -> str:
    """That of this Windows, where the file was likely saved, or else the Western one."""
    system = locale.getencoding()
    return system if re.fullmatch(r"cp(\d{3}|125\d)", system) else "cp1252"


def _from_code_page(line: str) -> str:
    def decode(text: str) -> str:
        return text.encode("utf-8", "surrogateescape").decode(_code_page(), "replace")

    strays = len(_UNDECODED.findall(line))
    if 2 * strays <= sum(not character.isascii() for character in line):
        return _UNDECODED.sub(lambda stray: decode(stray[0]), line)  # The rest is UTF-8.
    return decode(line.removeprefix("\ufeff"))
