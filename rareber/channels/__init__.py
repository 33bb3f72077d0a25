"""Channels. All their randomness is Gaussian, so that one sampler serves them all."""

from rareber.channels.base import Awgn, Channel, FlatChannel
from rareber.channels.binary import BinarySymmetric
from rareber.channels.erasure import BinaryErasure
from rareber.channels.fading import Nakagami, Rayleigh
from rareber.channels.read import Read
from rareber.spec import Registry

__all__ = ["CHANNELS", "Awgn", "Channel", "FlatChannel"]

CHANNELS: Registry[Channel] = Registry(
    "channel",
    {
        "awgn": Awgn,
        "rayleigh": Rayleigh,
        "nakagami": Nakagami,
        "bsc": BinarySymmetric,
        "bec": BinaryErasure,
        "read": Read,
    },
)
