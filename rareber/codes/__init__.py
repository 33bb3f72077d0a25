"""Codes. Each function gives an object with `n`, `k` and `encode`, to pass to `rareber.Link`."""

import os

from rareber.codes.base import Code
from rareber.codes.ccsds_ldpc import ccsds
from rareber.codes.classic import golay, hamming, spc
from rareber.codes.convolutional import conv
from rareber.codes.generator import from_generator
from rareber.codes.identity import uncoded
from rareber.codes.linear import from_matrix
from rareber.codes.nr.ldpc import nr_ldpc
from rareber.codes.nr.polar import nr_polar
from rareber.codes.polar_code import polar
from rareber.codes.primitive_bch import bch
from rareber.codes.spellings import build_code
from rareber.codes.stored import from_file
from rareber.codes.tanner_ldpc import tanner
from rareber.spec import Registry

__all__ = [
    "bch",
    "ccsds",
    "conv",
    "from_file",
    "from_generator",
    "from_matrix",
    "golay",
    "hamming",
    "nr_ldpc",
    "nr_polar",
    "polar",
    "spc",
    "tanner",
    "uncoded",
]

CODES: Registry[Code] = Registry(
    "code",
    {
        "uncoded": uncoded,
        "ccsds": ccsds,
        "tanner": tanner,
        "bch": bch,
        "spc": spc,
        "hamming": hamming,
        "golay": golay,
        "conv": conv,
        "polar": polar,
        "nr-polar": nr_polar,
        "nr-ldpc": nr_ldpc,
    },
)


def as_code(code: object) -> Code:
    """The code for a spec, a path, a matrix or a code."""
    if isinstance(code, Code):
        return code
    if isinstance(code, str):
        return from_file(code) if CODES.names_file(code) else build_code(CODES, code)
    if isinstance(code, os.PathLike):
        return from_file(code)
    return from_matrix(code)  # type: ignore[arg-type]
