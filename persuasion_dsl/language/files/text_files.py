"""Reading text as editors and spreadsheets save it, and writing it without ever leaving half a file."""

from __future__ import annotations

import codecs
import os
import re
import shutil
import stat
import sys
import tempfile
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from persuasion_solvers.errors import InputError, LimitError

from .. import limits
from ..entries import ModelWarning

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}


def read_bytes(path: Path, most: int = limits.FILE_BYTES) -> bytes:
    """A file's bytes. Raises a LimitError if there are more than `most`."""
    try:
        with open(path, "rb") as file:
            data = bytearray()
            while len(data) <= most and (chunk := file.read(1 << 16)):
                data += chunk
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)})") from None
    if len(data) > most:
        raise LimitError(
            f"{path}: past the limit of {most // 10**6} MB for this kind of file; pass the data from Python"
        )
    return bytes(data)


def read_text(path: Path, most: int = limits.FILE_BYTES) -> str:
    """A file's text, in whichever common encoding it has, with plain line ends and spaces."""
    data = read_bytes(path, most)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path}: this is a workbook or an archive; save it as plain text, or a table as CSV or .xlsx")
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding or not data.decode("utf-8", "ignore").isascii():  # Part of it is UTF-8, so it is no code page.
                raise
            text = data.decode("cp1252")
            warnings.warn(f"{path}: not UTF-8, so it was read as Windows-1252", ModelWarning, stacklevel=2)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text's encoding is mixed or unknown; save it as UTF-8") from None
    return re.sub("\r+\n|\r", "\n", text).replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a")


def _descriptor(path: Path) -> int | None:
    """The open file that a path such as /dev/stdout stands for."""
    name = os.path.abspath(path)
    if os.path.islink(name) and name not in STREAMS:
        name = os.path.abspath(os.path.join(os.path.dirname(name), os.readlink(name)))
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,9})", name)
    return int(numbered[1]) if numbered else STREAMS.get(name)


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


@contextmanager
def _through(descriptor: int) -> Iterator[Path]:
    # Opening the stream again by name would empty a file that the shell is appending to.
    with tempfile.TemporaryDirectory() as folder:
        yield (temporary := Path(folder) / "output")
        sys.stdout.flush()
        with open(temporary, "rb") as written, open(descriptor, "wb", closefd=False) as stream:
            shutil.copyfileobj(written, stream)


def _inherit_access(path: Path, old: os.stat_result) -> None:
    mode = stat.S_IMODE(old.st_mode)
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(path, owner, group)
        if path.stat().st_gid != old.st_gid:
            mode &= ~stat.S_IRWXG  # These rights were given to another group.
    with suppress(PermissionError):  # Some file systems have no modes.
        path.chmod(mode)


@contextmanager
def _beside(target: Path) -> Iterator[Path]:
    old = target.stat() if target.is_file() else None
    temporary = target.with_name(f".{uuid.uuid4().hex[:8]}.{target.name}")
    try:
        temporary.touch(0o600 if old else 0o666, exist_ok=False)
        yield temporary
        with open(temporary, "rb+") as file:
            os.fsync(file.fileno())
        if old:
            _inherit_access(temporary, old)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path that takes the place, and the permissions, of `path` only if the block succeeds."""
    target = Path(path)
    try:
        descriptor = _descriptor(target)
        if descriptor is None and _is_device(target):
            yield target  # A pipe or a device must be written to, not replaced.
            return
        with _beside(Path(os.path.realpath(target))) if descriptor is None else _through(descriptor) as temporary:
            yield temporary
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write a file in UTF-8, whole or not at all."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def check_writable(path: str | os.PathLike[str] | None) -> None:
    """Refuse a path that cannot be written, so that a long job fails before it starts. None passes."""
    if path is None or _descriptor(Path(path)) is not None or _is_device(Path(path)):
        return
    folder = Path(os.path.realpath(path)).parent
    if Path(path).is_dir() or not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{path}: cannot be written; it must name a file in a folder that exists")
