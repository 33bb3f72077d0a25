"""Zip archives, which both numpy's .npz files and workbooks are."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from rareber.errors import InputError
from rareber.files.source import reporting_damage


def open_archive(data: bytes) -> zipfile.ZipFile:
    with reporting_damage("zip archive"):
        return zipfile.ZipFile(io.BytesIO(data))


@contextmanager
def unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    # zipfile bounds its output for these two methods only.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("its compression method is not one that numpy or a spreadsheet writes")
    with reporting_damage("zip archive"), archive.open(member) as stream:
        yield stream
