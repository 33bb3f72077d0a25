"""The journal as a file that one run alone writes to."""

import contextlib
import io
import os
import shutil
import sys
import time
from collections.abc import Iterable

from rareber.errors import InputError
from rareber.results.output import check_writable
from rareber.run.journal.lines import Path, Record, encoding_of, sealed

_SYNC_SECONDS = 10.0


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


def _locked(path: Path) -> io.FileIO:
    try:
        file = io.FileIO(path, "a+")
    except OSError as error:
        raise InputError(f"cannot open the journal {path}: {error.strerror}") from None
    try:
        _lock(file.fileno())
        # The lock may have come free because its holder has put a new file in this one's place.
        if not os.path.samestat(os.fstat(file.fileno()), os.stat(path)):
            raise BlockingIOError
    except (BlockingIOError, PermissionError):
        file.close()
        raise InputError(
            f"another run is using the journal {path}. Wait for it, or use another file."
        ) from None
    except OSError as error:
        file.close()
        raise InputError(f"cannot lock the journal {path}: {error.strerror}") from None
    return file


def _write(file: io.FileIO, content: bytes) -> None:
    while content:
        content = content[file.write(content) :]


class LockedFile:
    """Lines are appended, or the whole is replaced in one step. None is ever changed in place."""

    def __init__(self, path: Path) -> None:
        check_writable(path)
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"the journal {path} must be an ordinary file")
        self.path, self._real_path, self._synced = path, os.path.realpath(path), time.monotonic()
        self.raw = _locked(path)
        self.raw.seek(0)
        self._encoding, self._mend = encoding_of(self.raw.read(2)), b""
        newline, size = "\n".encode(self._encoding), self.size
        self.raw.seek(max(size - len(newline), 0))
        if size and (size % len(newline) or self.raw.read() != newline):
            self._mend = b" " * (size % len(newline)) + newline
        self.raw.seek(0)

    @property
    def size(self) -> int:
        return os.fstat(self.raw.fileno()).st_size

    def append(self, record: Record) -> None:
        """A line survives the process at once, and the machine within some seconds."""
        content = self._mend + sealed(record).encode(self._encoding)
        self._mend = "\n".encode(self._encoding)
        try:
            _write(self.raw, content)
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self.raw.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise InputError(
                f"cannot write the journal {self.path}: {error.strerror}. What it holds is "
                "safe, and the same command resumes it."
            ) from None
        self._mend = b""

    def replace(self, records: Iterable[Record]) -> None:
        """Where that cannot be done, as on a full disk, the file stays as it is."""
        folder, name = os.path.split(self._real_path)
        # Only the holder of the lock uses this name, so what a kill leaves there is cleared later.
        temporary = os.path.join(folder, f".{name}.tmp")
        with contextlib.suppress(OSError):
            with contextlib.suppress(FileNotFoundError):
                os.unlink(temporary)
            spare = io.FileIO(temporary, "x+")
            try:
                _lock(spare.fileno())
                spare.seek(0)
                shutil.copymode(self._real_path, temporary)
                _write(spare, "".join(map(sealed, records)).encode())
                os.fsync(spare.fileno())
                os.replace(temporary, self._real_path)
            finally:
                # Ctrl-C may come just before the exchange, or just after it.
                if exchanged := not os.path.exists(temporary):
                    spare, self.raw, self._encoding, self._mend = self.raw, spare, "utf-8", b""
                spare.close()
                if not exchanged:
                    os.unlink(temporary)

    def close(self) -> None:
        with contextlib.suppress(OSError), self.raw:
            os.fsync(self.raw.fileno())
