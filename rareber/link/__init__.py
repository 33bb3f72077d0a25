"""A built-in link: its parts, its operating points, and its model at one of them."""

from rareber.channels.erasure import BinaryErasure
from rareber.link.erasures import ErasureLink
from rareber.link.link import Link
from rareber.link.model import FlatLink, LinkModel
from rareber.link.snr import Snr
from rareber.link.symbols import SymbolModel

__all__ = ["Link", "model_of"]


def model_of(link: Link, snr: Snr, errors_on: str, shortcut: bool = True) -> LinkModel:
    """The model that counts errors on each "symbol", or on "message" or "codeword" bits."""
    if errors_on == "symbol":
        return SymbolModel(link, snr)
    if isinstance(link._channel, BinaryErasure):
        return ErasureLink(link, snr, errors_on, shortcut)
    return (FlatLink if link._channel.as_flat() else LinkModel)(link, snr, errors_on, shortcut)
