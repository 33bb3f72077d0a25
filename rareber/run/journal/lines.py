"""The journal as a file: one JSON object a line, each with its own checksum."""

import codecs
import contextlib
import json
import os
import re
import sys
import time
import zlib
from collections.abc import Iterator
from typing import Any, TypeAlias

from rareber.errors import InputError
from rareber.results.output import check_writable

FORMAT = 2
Record: TypeAlias = dict[str, Any]
Path: TypeAlias = str | os.PathLike[str]
_SIGNATURE = '{"journal":"rareber",'
_SEAL_LENGTH = len(',"crc":"01234567"}')
_SYNC_SECONDS = 10.0


def _sealed(body: str) -> str:
    return f'{body},"crc":"{zlib.crc32(body.encode()):08x}"}}'


def _encoding(content: bytes) -> str:
    """An editor or a shell may have saved the file again as UTF-16."""
    marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
    return marks.get(content[:2], "utf-8")


def _text(content: bytes) -> str:
    return content.decode(_encoding(content), "replace").lstrip("\ufeff \t\r\n")


def is_journal(content: bytes) -> bool:
    return any(line.startswith(_SIGNATURE) for line in _text(content[:256]).splitlines())


def records(content: bytes, path: Path) -> Iterator[Record]:
    """The whole lines, the header first. A torn or damaged line is passed over."""
    lines = [line.strip() for line in _text(content).splitlines()] or [""]
    # The header itself may have been torn, and then written again.
    opening = next((line for line in lines if not _SIGNATURE.startswith(line)), _SIGNATURE)
    if not opening.startswith(_SIGNATURE):
        raise InputError(f"{path} is not a journal of rareber, so it is left as it is")
    version = re.match(r'"format":\s*(\d{1,9})', opening[len(_SIGNATURE) :])
    if version and int(version[1]) > FORMAT:
        raise InputError(f"the journal {path} has format {version[1]}: it needs a newer rareber")
    has_header = False
    for line in lines:
        if line == _sealed(line[:-_SEAL_LENGTH]):
            has_header = has_header or line.startswith(_SIGNATURE)
            if not has_header:
                raise InputError(
                    f"the first line of the journal {path} is damaged, so its link is unknown"
                )
            yield json.loads(line)


def _lock(descriptor: int) -> None:
    """The system drops this lock when the process ends, however it ends."""
    if sys.platform == "win32":
        import msvcrt

        # Windows keeps readers from a locked byte, so it is one far past the end.
        os.lseek(descriptor, 1 << 40, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


class LockedFile:
    """A journal that this run alone appends to. Nothing in it is ever changed or cut."""

    def __init__(self, path: Path) -> None:
        check_writable(path)
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"the journal {path} must be an ordinary file")
        self.path, self._synced = path, time.monotonic()
        try:
            self._file = open(path, "a+b", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise InputError(f"cannot open the journal {path}: {error.strerror}") from None
        try:
            _lock(self._file.fileno())
        except (BlockingIOError, PermissionError):
            self._file.close()
            raise InputError(
                f"another run is using the journal {path}. Wait for it, or use another file."
            ) from None
        except OSError as error:
            self._file.close()
            raise InputError(f"cannot lock the journal {path}: {error.strerror}") from None
        self._encoding, self._mend = "utf-8", b""

    def read(self) -> list[Record]:
        self._file.seek(0)
        content = self._file.readall()
        self._encoding = _encoding(content)
        newline = "\n".encode(self._encoding)
        if content and not content.endswith(newline):
            self._mend = b" " * (len(content) % len(newline)) + newline
        return list(records(content, self.path))

    def append(self, record: Record) -> None:
        """A line survives the process at once, and the machine within some seconds."""
        line = _sealed(json.dumps(record, separators=(",", ":"))[:-1])
        rest = self._mend + f"{line}\n".encode(self._encoding)
        self._mend = "\n".encode(self._encoding)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise InputError(
                f"cannot write the journal {self.path}: {error.strerror}. What it holds is "
                "safe, and the same command resumes it."
            ) from None
        self._mend = b""

    def close(self) -> None:
        with contextlib.suppress(OSError), self._file:
            os.fsync(self._file.fileno())
