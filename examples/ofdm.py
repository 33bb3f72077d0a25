"""Coded OFDM over a multipath channel, which the receiver estimates from one pilot symbol.

rareber estimate --simulator py:ofdm.py:ofdm --esn0 8:24:4
"""

import numpy as np

import rareber as rb

CARRIERS, TAPS = 64, 6
CODE = rb.Link("ccsds:n=128", "bp:rule=minsum,scale=0.75,schedule=layered,iterations=10")
PROFILE = np.exp(-np.arange(TAPS) / 4) / np.exp(-np.arange(TAPS) / 4).sum()
# Behind a cyclic prefix, the taps act on each carrier as one gain.
TO_CARRIERS = np.fft.fft(np.eye(TAPS, CARRIERS))
INTERLEAVER = 37 * np.arange(CODE.n) % CODE.n


def ofdm(draw, esn0_db):
    sigma = 10 ** (-esn0_db / 20)
    message = draw.bits(CODE.k)
    levels = (1 - 2.0 * CODE.encode(message)[:, INTERLEAVER]) / np.sqrt(2)
    symbols = levels[:, ::2] + 1j * levels[:, 1::2]

    gains = (np.sqrt(PROFILE) * draw.normal(TAPS, complex=True)) @ TO_CARRIERS
    pilots = gains + sigma * draw.noise(CARRIERS, complex=True)
    received = gains * symbols + sigma * draw.noise(CARRIERS, complex=True)

    # Least squares, over the taps that the prefix allows.
    estimate = (pilots @ TO_CARRIERS.conj().T / CARRIERS) @ TO_CARRIERS
    matched = estimate.conj() * received * np.sqrt(8) / sigma**2
    llrs = np.empty((draw.frames, CODE.n))
    llrs[:, INTERLEAVER[::2]], llrs[:, INTERLEAVER[1::2]] = matched.real, matched.imag
    return CODE.decode(llrs) != message


ofdm.thread_safe = True
