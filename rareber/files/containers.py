"""Telling binary formats apart by their first bytes, for codes and constellations alike."""

import io
import re

from rareber.errors import InputError
from rareber.files.archive import open_archive
from rareber.files.hdf5 import hdf5_variables, is_hdf5
from rareber.files.matlab import is_mat, mat_variables
from rareber.files.numpy_files import npz_variables, read_array
from rareber.files.octave import is_octave, octave_variables
from rareber.files.pchk import PCHK_SIGNATURE, read_pchk
from rareber.files.text import decode
from rareber.files.variables import Variable
from rareber.files.workbook import is_workbook, sheets

_UNSUPPORTED = {
    rb"MATLAB \d\.\d MAT-file": "the .mat file is damaged: its header is cut short or altered",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "the file is compressed: unpack it first",
    rb"\x80[\x02-\x05]": "this is a Python pickle, which is never loaded: use numpy.save",
    rb"\xd0\xcf\x11\xe0": "this is an old or encrypted Office document: save it as .xlsx or CSV",
    rb"\x80G\0\0": "this is the output of Neal's make-gen, which lacks H: give the pchk file",
    rb"Octave-1-[LB]": "this is Octave's binary format: save it again with -v7 or -text",
    rb"%PDF-": "this is a PDF: copy its table into a text file",
}


def opened(data: bytes) -> tuple[str, list[Variable]] | str:
    """The name of a format that holds variables, and those. For any other file, its text."""
    if data.startswith(b"\x93NUMPY"):
        array = read_array(io.BytesIO(data))
        return "npy", [Variable("", array.shape, lambda: array, None)]
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = open_archive(data)
        if is_workbook(archive):
            return "xlsx", sheets(archive, data)
        return "npz", npz_variables(archive)
    if data.startswith(PCHK_SIGNATURE):
        matrix = read_pchk(data)
        return "pchk", [Variable("H", matrix.shape, lambda: matrix, None)]
    if is_hdf5(data):
        return "mat v7.3" if data.startswith(b"MATLAB") else "hdf5", hdf5_variables(data)
    if is_mat(data):
        return "mat", mat_variables(data)
    for signature, advice in _UNSUPPORTED.items():
        if re.match(signature, data):
            raise InputError(advice)
    text = decode(data)
    return ("octave", octave_variables(text)) if is_octave(text) else text
