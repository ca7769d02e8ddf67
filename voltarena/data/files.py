"""A file's bytes, within a size limit, and their text, whatever the encoding."""

import codecs
import gzip
import io
import re
import unicodedata
import zipfile
import zlib
from pathlib import Path

from voltarena.errors import InputError

MEGABYTE = 10**6

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NON_LATIN_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "gbk", "cp932", "cp949", "big5"]
_WESTERN_BYTES = "voltarena-western"
_OPENING_FENCE = re.compile(rb"\s*```\w*[ \t]*(?=[\r\n])")

codecs.register_error(
    _WESTERN_BYTES,
    lambda error: (error.object[error.start : error.end].decode("cp1252", "replace"), error.end),  # type: ignore[attr-defined]
)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The file's content. One that is too large is refused before it is opened."""
    try:
        decomposed = Path(unicodedata.normalize("NFD", str(path)))  # as macOS spells accents
        path = decomposed if not path.exists() and decomposed.exists() else path
        if not path.is_file():
            cause = "is a folder" if path.is_dir() else "is not a file"
            raise InputError(f"{path}: {cause if path.exists() else 'no such file'}")
        check_size(path, path.stat().st_size, max_bytes)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def check_size(origin: object, size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise InputError(
            f"{origin}: too large: {size / MEGABYTE:,.1f} MB, and the limit is "
            f"{max_bytes / MEGABYTE:,.0f} MB"
        )


def unpack(path: Path, content: bytes, max_bytes: int) -> bytes:
    """What a gzip file, or a zip archive of one file, holds. Anything else is returned as it is."""
    try:
        if content.startswith(b"\x1f\x8b"):
            # The last four bytes state the size, but only of the last member and modulo 4 GB.
            check_size(f"{path}, unpacked", int.from_bytes(content[-4:], "little"), max_bytes)
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(max_bytes + 1)
            check_size(f"{path}, unpacked", len(content), max_bytes)
        elif content.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            check_size(f"{path}, unpacked", sum(f.file_size for f in archive.filelist), max_bytes)
            names = [name for name in archive.namelist() if not re.search(r"/$|__MACOSX", name)]
            if {"[Content_Types].xml", "mimetype"}.isdisjoint(names):  # not a workbook
                if any(name.lower().endswith(".shp") for name in names):
                    raise InputError(
                        f"{path}: is a shapefile, which is not read; save it as GeoJSON"
                    )
                if len(names) != 1:
                    raise InputError(f"{path}: holds {len(names)} files; unpack it and name one")
                content = archive.read(names[0])
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: is damaged or cut short: {error}") from None
    return content


def as_utf8(origin: object, content: bytes, encoding: str | None) -> tuple[bytes, str | None]:
    """The text as plain UTF-8, and the code page that had to be guessed, if one was.

    Byte-order marks, NULs and the code fence of a pasted text are taken off.
    """
    guessed = None
    encoding = encoding or _marked_encoding(content)
    if encoding:
        try:
            content = content.decode(encoding).encode()
        except LookupError:
            raise InputError(f"{origin}: encoding: {encoding!r} is not a known one") from None
        except UnicodeError as error:
            raise InputError(f"{origin}: is not {encoding} text: {error}") from None
    elif len(re.findall(rb"[\0-\x08\x0e-\x19]", start := content[:4096])) > 4 + len(start) / 20:
        raise InputError(f"{origin}: is not text, nor another format that can be read")
    elif not _is_utf8(content):
        guessed = _code_page(content)
        if guessed == "cp1252":  # also right for UTF-8 with a few stray bytes
            content = content.decode("utf-8", _WESTERN_BYTES).encode()
        else:
            content = content.decode(guessed, "replace").encode()
    while content.startswith(codecs.BOM_UTF8):
        content = content[3:]
    content = content.replace(b"\0", b"").removesuffix(b"\x1a")
    if fence := _OPENING_FENCE.match(content):
        content = content[fence.end() :].rstrip().removesuffix(b"```")
    return content, guessed


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Without its mark, UTF-16 shows by a NUL beside every Latin letter.
    even, odd = content[0:64:2], content[1:64:2]
    if len(odd) > 3 and all(even) and odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    if len(odd) > 3 and all(odd) and even.count(0) > len(even) / 2:
        return "utf-16-be"
    return None


def _is_utf8(content: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), MEGABYTE):
            decoder.decode(content[start : start + MEGABYTE])
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


def _code_page(content: bytes) -> str:
    """Accents stand alone among ASCII letters, while other scripts come in runs."""
    runs = re.findall(rb"[\x80-\xff]+", content[: 4 * MEGABYTE])
    foreign = [run for run in runs[:2000] if not _is_utf8(run)]
    if sum(len(run) > 3 for run in foreign) <= len(foreign) / 4:
        return "cp1252"
    words = re.findall(rb"[\x80-\xff][@-\xff]*", content[: 4 * MEGABYTE])[:2000]
    # A few Cyrillic words are also valid Korean or Chinese, but those would mix the letter cases.
    cyrillic = [re.fullmatch("[Ѐ-Я]?[а-џ]*|[Ѐ-Я]+", w.decode("cp1251", "replace")) for w in words]
    if sum(map(bool, cyrillic)) > 0.8 * len(words):
        return "cp1251"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=_NON_LATIN_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
