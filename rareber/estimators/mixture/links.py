"""What a mixture needs to know of a link."""

import copy

from rareber import spec
from rareber.chain import Chain
from rareber.codes.classic import ProductCode
from rareber.decoders import DECODERS
from rareber.estimators.base import Task
from rareber.estimators.mixture.words import opened_trellis, small_trellis

# A table has each count of iterations up to this, and then doubles it.
_SINGLE_ITERATIONS = 8


def decides_by_likelihood(chain: Chain) -> bool:
    """Whether the decoder can fail only where another word is about as likely as the sent one."""
    name = spec.name_of(chain.decoder.spec)
    if name == "product":
        return not isinstance(chain.code, ProductCode)
    return name in ("ml", "map", "viterbi") or (name == "hard" and chain.code.k == chain.code.n)


def suits_channel(chain: Chain) -> bool:
    return chain.modulation.antipodal and not (chain.channel.fades or chain.channel.binary)


def is_safe(task: Task) -> bool:
    """Whether `mixture` holds all words that count, and the decoder fails only towards words."""
    chain = task.chain
    fits = suits_channel(chain) and task.metric != "ser" and not task.keep_failures
    if not (fits and decides_by_likelihood(chain)):
        return False
    return (small_trellis(chain.code) or opened_trellis(chain.code)) is not None


def iterations_of(chain: Chain) -> int | None:
    name, _, settings = chain.decoder.spec.partition(":")
    if name not in ("bp", "product"):
        return None
    return int(dict(pair.split("=") for pair in settings.split(","))["iterations"])


def stopped_early(chain: Chain) -> list[Chain]:
    """The link with its decoder limited to 1, 2, … iterations, short of its own limit."""
    limit, count, chains = iterations_of(chain) or 1, 1, []
    while count < limit:
        chains.append(copy.copy(chain))
        decoder = chain.decoder.spec.replace(f"iterations={limit},", f"iterations={count},")
        chains[-1].decoder = DECODERS.build(decoder, chain.code)
        count += 1 if count < _SINGLE_ITERATIONS else count
    return chains
