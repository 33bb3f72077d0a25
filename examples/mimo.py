"""Two QPSK streams to six antennas in Rayleigh fading, detected by zero forcing.

rareber estimate --simulator py:mimo.py:zero_forcing --ebn0 5:25:5 --metric ber
"""

import numpy as np

ANTENNAS, STREAMS = 6, 2


def zero_forcing(draw, ebn0_db):
    sigma = (2 * 10 ** (ebn0_db / 10)) ** -0.5
    bits = draw.bits((STREAMS, 2))
    symbols = (1 - 2 * bits) @ [[1], [1j]] / np.sqrt(2)
    # Drawn as a matrix, so that rareber can move its rows and columns.
    channel = draw.normal((ANTENNAS, STREAMS), complex=True)
    received = channel @ symbols + sigma * draw.noise((ANTENNAS, 1), complex=True)

    matched = channel.conj().transpose(0, 2, 1)
    equalised = np.linalg.solve(matched @ channel, matched @ received)
    return (np.concatenate([equalised.real, equalised.imag], axis=2) < 0) != bits


zero_forcing.thread_safe = True
