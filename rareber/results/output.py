"""Writing files so that a failure costs neither the run nor what the file held before."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rareber.errors import InputError


def utf8(text: str) -> bytes:
    """A file's name that is not in UTF-8 must not cost the text around it."""
    return text.encode(errors="backslashreplace")


class Forgiving:
    """A text stream whose failure ends its output, and nothing else. `error` then says why."""

    def __init__(self, stream: Any, fallback: Any = None) -> None:
        self._stream, self._fallback = stream, fallback
        self.error: Exception | None = None

    def write(self, text: str) -> int:
        if self._stream is not None and self.error is None:
            try:
                self._stream.write(text)
                self._stream.flush()
            except UnicodeError:
                return self.write(text.encode("ascii", "backslashreplace").decode())
            except (OSError, ValueError) as error:
                self.error = error
        # A reader that has closed its pipe wants no more.
        if self.error and self._fallback and not isinstance(self.error, BrokenPipeError):
            self._fallback.write(text)
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def flush(self) -> None:
        """Each write has done that."""

    def isatty(self) -> bool:
        with contextlib.suppress(AttributeError, OSError, ValueError):
            return bool(self._stream.isatty())
        return False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _cannot_write(path: str | os.PathLike[str], cause: str | None) -> InputError:
    return InputError(f"cannot write {os.fspath(path)}: {cause}")


def is_stream(path: str | os.PathLike[str]) -> bool:
    """A device or a pipe, which must be written in place and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _beside(target: Path) -> Path:
    return target.with_name(f".rareber-{secrets.token_hex(4)}.tmp")


def check_writable(path: str | os.PathLike[str]) -> None:
    """Find out before a long run, and leave nothing behind."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            raise _cannot_write(path, "it is a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise _cannot_write(path, "it is read-only")
        if not is_stream(path):
            trial = _beside(target)
            trial.touch(exist_ok=False)
            trial.unlink()
    except FileNotFoundError:
        raise _cannot_write(path, "its folder does not exist or takes no new file") from None
    except OSError as error:
        raise _cannot_write(path, error.strerror) from None


def check_distinct(outputs: Iterable[Any], inputs: Iterable[Any]) -> None:
    """Refuse to write one file twice, or over a file that the run reads."""
    taken = {os.path.realpath(path) for path in inputs if path and os.path.isfile(path)}
    for path in (path for path in outputs if isinstance(path, str | os.PathLike)):
        if os.path.realpath(path) in taken:
            raise _cannot_write(path, "this run already reads or writes that file")
        taken.add(os.path.realpath(path))


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    check_writable(path)
    target = Path(os.path.realpath(path))
    temporary = _beside(target)
    try:
        if is_stream(path):
            Path(path).write_bytes(content)
            return
        try:
            with temporary.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise _cannot_write(path, error.strerror) from None
