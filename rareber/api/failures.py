"""Failing frames, kept for replay. The file's format is in docs/results.md."""

import io
import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from rareber.api.hex_vectors import hex_file
from rareber.errors import InputError
from rareber.model.base import Model
from rareber.model.inputs import Inputs
from rareber.numerics.buffers import Array
from rareber.numerics.stream import seeded_stream
from rareber.results.curve import format_of
from rareber.run.contract import Kept
from rareber.spec import whole_number

_MOST_SAVED_COORDINATES = 1 << 27


def checked_count(models: Sequence[Model], wanted: int) -> int:
    """How many failures to keep for each point."""
    if len({tuple((b.name, b.size) for b in model.blocks) for model in models}) > 1:
        raise InputError(
            "the points draw different blocks, so save their failures in separate runs"
        )
    size = max(models[0].length, models[0].blocks[0].size)
    most = _MOST_SAVED_COORDINATES // (size * len(models))
    return whole_number("the count of failures to save", wanted, 1, max(most, 100))


def _columns(model: Model, kept: list[Kept], limit: int) -> dict[str, Array]:
    if not kept:
        shapes = model.columns(model.draw(seeded_stream(0), 1))
        return {name: column[:0] for name, column in shapes.items()} | {"weight": np.zeros(0)}
    weights = np.repeat([k.weight for k in kept], [len(k.frames) for k in kept])[:limit]
    frames = Inputs.join([k.frames for k in kept]).take(np.arange(weights.size))
    return model.columns(frames) | {"weight": weights / weights.sum()}


def failures_file(
    points: list[tuple[Model, list[Kept]]], limit: int, header: dict[str, Any], as_hex: bool = False
) -> bytes:
    """An .npz, or hex vectors, with up to `limit` frames for each point, whose weights sum to 1."""
    parts = [_columns(model, kept, limit) for model, kept in points]
    if as_hex:
        return hex_file(
            [(point[0], part) for point, part in zip(points, parts, strict=True)], header
        )
    arrays: dict[str, Any] = {name: np.concatenate([p[name] for p in parts]) for name in parts[0]}
    file = io.BytesIO()
    np.savez_compressed(file, format=format_of(header), header=json.dumps(header), **arrays)
    return file.getvalue()
