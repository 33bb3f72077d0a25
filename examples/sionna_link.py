"""A link made of Sionna's blocks: 5G LDPC (128,64) and 16QAM. It needs the extra `peers`.

Sionna's own source and channel have their own randomness, so `draw` takes their place.

rareber estimate --simulator py:sionna_link.py:link --ebn0 4:8:1
"""

import torch
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import Demapper, Mapper

N, K, BITS_PER_SYMBOL = 128, 64, 4
encoder = LDPC5GEncoder(K, N)
decoder = LDPC5GDecoder(encoder, cn_update="minsum", num_iter=10)
mapper, demapper = Mapper("qam", BITS_PER_SYMBOL), Demapper("maxlog", "qam", BITS_PER_SYMBOL)


def link(draw, ebn0_db):
    n0 = N / (K * BITS_PER_SYMBOL) * 10 ** (-ebn0_db / 10)
    bits = torch.as_tensor(draw.bits(K), dtype=torch.float32)
    noise = torch.as_tensor(draw.noise(N // BITS_PER_SYMBOL, complex=True), dtype=torch.complex64)
    received = mapper(encoder(bits)) + n0**0.5 * noise
    return decoder(demapper(received, n0)) != bits
