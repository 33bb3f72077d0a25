"""The other names by which people know the standards' codes."""

import os
import re

# Written with no spaces, hyphens or underscores, and with no "ieee" in front.
_OTHER_NAMES = {
    "wifi": ("802.11", "802.11n", "802.11ac", "802.11ax", "80211n", "wlan"),
    "wimax": ("802.16", "802.16e", "80216e"),
    "10gbase-t": ("802.3an", "8023an"),
    "dvb-s2": (),
    "ccsds": ("ccsdstc",),
    "ar4ja": ("ccsdsar4ja",),
    "rs": ("reedsolomon",),
    "kp4": ("kp4fec", "rs544"),
    "kr4": ("kr4fec", "rs528"),
}
_USUAL_NAMES = {
    other: name
    for name, others in _OTHER_NAMES.items()
    for other in (name.replace("-", ""), *others)
}


def usual_spec(text: str) -> str:
    """`text` with its code under the name that the registry has. A file keeps its own name.

    >>> usual_spec("IEEE 802.11n:n=648,rate=1/2")
    'wifi:n=648,rate=1/2'
    """
    name, colon, keys = text.partition(":")
    usual = _USUAL_NAMES.get(re.sub(r"[\s_-]", "", name.lower()).removeprefix("ieee"))
    return text if usual is None or os.path.isfile(name) else usual + colon + keys
