"""A link made of Sionna's blocks: a polar code and 16QAM. It needs the extra `peers`.

Sionna's own source and channel have their own randomness, so `draw` takes their place.

rareber estimate --simulator py:sionna_link.py:link --ebn0 6:12:2
"""

import torch
from sionna.phy.fec.polar import PolarEncoder, PolarSCDecoder
from sionna.phy.fec.polar.utils import generate_5g_ranking
from sionna.phy.mapping import Demapper, Mapper

N, K, BITS_PER_SYMBOL = 64, 32, 4
frozen, _ = generate_5g_ranking(K, N)
encoder, decoder = PolarEncoder(frozen, N), PolarSCDecoder(frozen, N)
mapper, demapper = Mapper("qam", BITS_PER_SYMBOL), Demapper("maxlog", "qam", BITS_PER_SYMBOL)


def link(draw, ebn0_db):
    n0 = N / (K * BITS_PER_SYMBOL) * 10 ** (-ebn0_db / 10)
    bits = torch.as_tensor(draw.bits(K), dtype=torch.float32)
    noise = torch.as_tensor(draw.noise(N // BITS_PER_SYMBOL, complex=True), dtype=torch.complex64)
    received = mapper(encoder(bits)) + n0**0.5 * noise
    return decoder(demapper(received, n0)) != bits
