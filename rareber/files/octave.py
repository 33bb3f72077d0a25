"""Octave's text format, in which comments give each variable's name, type and size."""

import math
import re
from functools import partial
from typing import Any

import numpy as np

from rareber.errors import InputError
from rareber.files import limits
from rareber.files.matrix import from_entries
from rareber.files.text import Line, content_lines, number, quoted
from rareber.files.variables import Variable, not_numeric

_START = re.compile(
    r'^[ \t"]*#[ \t]name:[ \t,;]+(\w+).*\n(?:.*\n){0,2}?[ \t"]*#[ \t]type:[ \t,;]+(\w[\w \t]*)',
    re.M,
)
_SIZE = re.compile(r"#[ \t](rows|columns|nnz|ndims):[ \t,;]+(\d{1,18})\b")
_NUMERIC = re.compile(
    r"(?:global )?(?:(?:sparse|float|complex|bool|u?int\d+) ?)*(?:matrix|scalar)?"
)
_COMPLEX = re.compile(r"\(([^,()]*),([^,()]*)\)")


def is_octave(text: str) -> bool:
    return "type:" in text and bool(_START.search(text))


def octave_variables(text: str) -> list[Variable]:
    starts = list(_START.finditer(text))
    limits.check_variables(len(starts))
    variables, offset, position = [], 0, 0
    for start, end in zip(starts, [*(s.start() for s in starts[1:]), len(text)], strict=True):
        offset, position = offset + text.count("\n", position, start.start()), start.start()
        block, kind = text[position:end], " ".join(start[2].split())
        if not _NUMERIC.fullmatch(kind):
            variables.append(Variable(start[1], (), not_numeric))
            continue
        sizes = {key: int(value) for key, value in _SIZE.findall(block)}
        lines = [Line(offset + line.number, line.text) for line in content_lines(block)]
        if "ndims" in sizes and lines:
            shape, lines = tuple(lines[0].integers()), lines[1:]
        else:
            width = len(lines[0].fields()) // (1 + ("complex" in kind)) if lines else 0
            shape = sizes.get("rows", len(lines)), sizes.get("columns", width)
        variables.append(Variable(start[1], shape, partial(_loaded, kind, shape, sizes, lines)))
    return variables


def _numbers(line: Line) -> list[float]:
    fields = Line(line.number, _COMPLEX.sub(r"\1 \2", line.text)).fields()
    numbers = [math.nan if field == "NA" else number(field) for field in fields]
    if None in numbers:
        raise line.error(f"{quoted(fields[numbers.index(None)])} is not a number")
    return numbers  # type: ignore[return-value]


def _loaded(kind: str, shape: tuple[int, ...], sizes: dict[str, int], lines: list[Line]) -> Any:
    if len(shape) != 2:
        raise InputError(f"it must have 2 dimensions, but its shape is {shape}")
    limits.check_shape(*shape)
    parts = 1 + ("complex" in kind)
    count, width = shape[0], shape[1] * parts
    if "sparse" in kind:
        count, width = sizes.get("nnz", len(lines)), 2 + parts
    elif "ndims" in sizes:  # One value a line, column by column.
        count, width = math.prod(shape), parts
    limits.check_bytes(count * width, f"an array of shape {shape}")
    if len(lines) != count:
        fault = "cut short" if len(lines) < count else "too long"
        raise InputError(f"it is {fault}: it has {len(lines)} lines of numbers, not {count}")
    rows = []
    for line in lines:
        rows.append(np.array(_numbers(line)))
        if len(rows[-1]) != width:
            raise line.error(f"found {len(rows[-1])} numbers, but the header calls for {width}")
    table = np.array(rows).reshape(count, width)
    if "sparse" not in kind:
        values = table.view(complex) if parts == 2 else table
        return values.reshape(shape, order="F")
    places = table[:, :2]
    if (wrong := ~((places >= 1) & (places <= shape) & (places == places.round()))).any():
        line = lines[wrong.any(axis=1).argmax()]
        raise line.error(f"this position is not within the size {shape[0]} by {shape[1]}")
    values = table[:, 2:].copy()
    values = values.view(complex) if parts == 2 else values
    down, across = places.astype(np.int64).T - 1
    return from_entries(shape, down, across, values[:, 0])
