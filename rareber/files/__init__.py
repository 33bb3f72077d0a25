"""Readers of users' files. Internal: the formats and their rules are in docs/files.md."""

from rareber.files.layouts import ParityCheckFile
from rareber.files.matrix import binary_matrix
from rareber.files.parity_check import read_parity_check

__all__ = ["ParityCheckFile", "binary_matrix", "read_parity_check"]
