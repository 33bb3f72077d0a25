"""The journal as text: one JSON object a line, each with its own checksum."""

import codecs
import json
import os
import re
import zlib
from collections.abc import Iterator
from typing import IO, Any, TypeAlias

from rareber.errors import InputError

FORMAT = 2
Record: TypeAlias = dict[str, Any]
Path: TypeAlias = str | os.PathLike[str]
_SIGNATURE = b'{"journal":"rareber",'
_SEAL = b',"crc":"%08x"}'
_SEAL_LENGTH = len(_SEAL % 0)
_BLOCK_BYTES = 1 << 21


def sealed(record: Record) -> str:
    body = json.dumps(record, separators=(",", ":"))[:-1].encode()
    return (body + _SEAL % zlib.crc32(body)).decode() + "\n"


def record_of(body: bytes) -> Record:
    return dict(json.loads(body + b"}"))


def encoding_of(opening: bytes) -> str:
    """An editor or a shell may have saved the file again as UTF-16."""
    marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
    return marks.get(opening[:2], "utf-8")


def is_journal(opening: bytes) -> bool:
    text = opening[:256].decode(encoding_of(opening), "replace").lstrip("\ufeff \t\r\n")
    return any(line.startswith(_SIGNATURE.decode()) for line in text.splitlines())


def _blocks(file: IO[bytes]) -> Iterator[list[bytes]]:
    """The lines that are not blank, some megabytes at a time."""
    block, rest = file.read(_BLOCK_BYTES), b""
    encoding = encoding_of(block)
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    while block:
        if encoding != "utf-8":
            block = decoder.decode(block).encode()
        text = rest + block.removeprefix(codecs.BOM_UTF8)
        end = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
        yield list(filter(None, map(bytes.strip, text[:end].splitlines())))
        block, rest = file.read(_BLOCK_BYTES), text[end:]
    yield [rest.strip()] if rest.strip() else []


class Lines:
    """The whole lines of a file without their seals, in blocks, the header first."""

    def __init__(self, file: IO[bytes], path: Path) -> None:
        self._file, self._path = file, path
        # The count of torn or damaged lines that were passed over.
        self.skipped = 0

    def _check_opening(self, line: bytes) -> None:
        if not line.startswith(_SIGNATURE):
            raise InputError(f"{self._path} is not a journal of rareber, so it is left as it is")
        version = re.match(rb'"format":\s*(\d{1,9})', line[len(_SIGNATURE) :])
        if version and int(version[1]) > FORMAT:
            raise InputError(
                f"the journal {self._path} has format {int(version[1])}: it needs a newer rareber"
            )

    def __iter__(self) -> Iterator[list[bytes]]:
        opened = has_header = False
        for lines in _blocks(self._file):
            # The header itself may have been torn, and then written again.
            if not opened and (telling := [x for x in lines if not _SIGNATURE.startswith(x)]):
                self._check_opening(telling[0])
                opened = True
            bodies = [
                body
                for line in lines
                if line.endswith(_SEAL % zlib.crc32(body := line[:-_SEAL_LENGTH]))
            ]
            self.skipped += len(lines) - len(bodies)
            if bodies and not (has_header := has_header or bodies[0].startswith(_SIGNATURE)):
                raise InputError(
                    f"the first line of the journal {self._path} is damaged, so its link is unknown"
                )
            if bodies:
                yield bodies
