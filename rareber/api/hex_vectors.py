"""Failing frames as text for a hardware test bench. The layout is in docs/fixed-point.md."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rareber.decoders.fixed_point import FixedPointMinSum
from rareber.decoders.fixed_point.arithmetic import Arithmetic
from rareber.decoders.mother import fed_directly
from rareber.errors import InputError
from rareber.link.model import LinkModel
from rareber.link.symbols import SymbolModel
from rareber.model.base import Model
from rareber.numerics.buffers import Array, padded_copy

_SUFFIXES = (".hex", ".mem")
_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


def wants_hex(path: str | os.PathLike[str], model: Model) -> bool:
    """Whether the file's name asks for these vectors. It raises if the model has none."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        return False
    if not isinstance(model, LinkModel) or isinstance(model, SymbolModel):
        raise InputError(
            f"{os.fspath(path)}: hexadecimal vectors hold a link's LLRs, which a simulator and "
            "the metric ser do not have. Save the failures as .npz."
        )
    return True


def _line(values: Array, bits: int) -> bytes:
    """Each value in two's complement, and a space between them."""
    shifts = np.arange(0, bits, 4)[::-1]
    nibbles = (values.astype(np.int64)[:, None] & (1 << bits) - 1) >> shifts & 15
    text = np.pad(_DIGITS[nibbles], [(0, 0), (0, 1)], constant_values=ord(" "))
    return text.tobytes()[:-1]


def _fields(model: LinkModel, columns: dict[str, Array]) -> list[tuple[str, Array, int]]:
    """The lines of a frame: what each is, its values for all frames, and their width."""
    llrs, inner = padded_copy(columns["llrs"]), fed_directly(model.decoder)
    arithmetic: Arithmetic | None = (
        inner.arithmetic if isinstance(inner, FixedPointMinSum) else None
    )
    fields: list[tuple[str, Array, int]]
    if arithmetic is None:
        fields = [("LLRs in IEEE 754 binary32", llrs.view(np.uint32), 32)]
    else:
        bits, fraction = arithmetic.bits, arithmetic.fraction
        name = f"LLRs in {bits}-bit two's complement, in steps of 2^{-fraction}"
        fields = [(name, arithmetic.quantise(llrs), bits)]
        if arithmetic.ties == "channel":
            fields.append(("signs of the LLRs before rounding, which break ties", llrs <= 0, 1))
    kind = "word" if model.decoder.returns_words else "message"
    decided = model.decoder.decode(llrs).copy() if len(llrs) else columns[kind]
    return [*fields, (f"bits of the sent {kind}", columns[kind], 1), ("decided bits", decided, 1)]


def _comment(text: str) -> bytes:
    """A path in a spec may hold any character, a line break too."""
    return b"// " + text.encode("unicode_escape")


def _lines(
    points: Sequence[tuple[Any, dict[str, Array]]], header: dict[str, Any]
) -> Iterator[bytes]:
    fields = [_fields(model, columns) for model, columns in points]
    yield _comment(f"Failing frames from rareber {header['version']}, seed {header['seed']}")
    for part in ("code", "decoder", "modulation", "channel"):
        yield _comment(f"{part} {header['link'][part]}")
    count = sum(columns["weight"].size for _, columns in points)
    words = sum(values.shape[1] for _, values, _ in fields[0])
    yield _comment(f"{count} frames of {words} words. LLR = log P(0)/P(1). A frame's lines are:")
    for name, values, _ in fields[0]:
        yield _comment(f"  {values.shape[1]} {name}")
    frame = 0
    for (_, columns), own in zip(points, fields, strict=True):
        for row, weight in enumerate(columns["weight"]):
            place = f"Eb/N0 {columns['ebn0_db'][row]:g} dB"
            if "crossover" in columns:
                place = f"crossover {columns['crossover'][row]:g}"
            wrong = columns["wrong_bits"][row]
            yield _comment(f"frame {frame}: {place}, {wrong} wrong bits, weight {weight:.6g}")
            yield from (_line(values[row], bits) for _, values, bits in own)
            frame += 1


def hex_file(points: Sequence[tuple[Model, dict[str, Array]]], header: dict[str, Any]) -> bytes:
    """What Verilog's $readmemh reads, from each point's model and the columns of its failures."""
    return b"".join(line + b"\n" for line in _lines(points, header))
