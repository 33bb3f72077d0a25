"""Which code this is, more exactly than its version says."""

import functools
import hashlib
from pathlib import Path

from rareber._version import __version__


@functools.cache
def build() -> str:
    """The version and a digest of the source. Equal builds draw equal chunks."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:12]}"
