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
from rareber.codes.outer import with_outer
from rareber.codes.polar_code import polar
from rareber.codes.primitive_bch import bch
from rareber.codes.puncturing import puncturable, punctured
from rareber.codes.reed_solomon import kp4, kr4, rs
from rareber.codes.spellings import build_code
from rareber.codes.standards.deep_space import ar4ja
from rareber.codes.standards.ethernet import ten_gbase_t
from rareber.codes.standards.names import usual_spec
from rareber.codes.standards.satellite import dvb_s2
from rareber.codes.standards.wireless import wifi, wimax
from rareber.codes.stored import from_file
from rareber.codes.tanner_ldpc import tanner
from rareber.codes.turbo import lte_turbo
from rareber.spec import Registry

__all__ = [
    "ar4ja",
    "bch",
    "ccsds",
    "concatenated",
    "conv",
    "dvb_s2",
    "from_file",
    "from_generator",
    "from_matrix",
    "golay",
    "hamming",
    "kp4",
    "kr4",
    "lte_turbo",
    "nr_ldpc",
    "nr_polar",
    "polar",
    "punctured",
    "rs",
    "spc",
    "tanner",
    "ten_gbase_t",
    "uncoded",
    "wifi",
    "wimax",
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
        "lte-turbo": lte_turbo,
        "polar": polar,
        "nr-polar": nr_polar,
        "nr-ldpc": nr_ldpc,
        "wifi": wifi,
        "wimax": wimax,
        "dvb-s2": dvb_s2,
        "ar4ja": ar4ja,
        "10gbase-t": ten_gbase_t,
        "rs": rs,
        "kp4": kp4,
        "kr4": kr4,
    },
)
CODES = Registry("code", {n: f if f is uncoded else puncturable(f) for n, f in CODES.items()})


def as_code(code: object) -> Code:
    """The code for a spec, a path, a matrix or a code."""
    if isinstance(code, Code):
        return code
    if isinstance(code, str):
        code = usual_spec(code)
        return from_file(code) if CODES.names_file(code) else build_code(CODES, code)
    if isinstance(code, os.PathLike):
        return from_file(code)
    return from_matrix(code)  # type: ignore[arg-type]


def concatenated(inner: object, outer: object, *, depth: int | None = None) -> Code:
    """Any code inside a BCH or Reed-Solomon code, of which `depth` words are interleaved.

    A link's decoder decodes the inner code, and bounded-distance decoding of the outer follows.

    >>> concatenated("hamming:n=128,extended=true", kp4(), depth=3).note
    't=1, extended from (127,120), 136 inner words, outer t=15'
    """
    return with_outer(as_code(inner), outer, depth)
