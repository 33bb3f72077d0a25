"""A PAM4 lane with a decision-feedback equaliser, whose errors come in bursts, under KP4.

RS(544,514) corrects 15 of its 544 symbols, and each holds five PAM4 symbols.

rareber estimate --simulator py:serdes.py:lane --at 0.34,0.31,0.28 --precision 0.2
"""

import numba
import numpy as np

TAP, SYMBOLS, GROUP, CORRECTED = 0.5, 544, 5, 15


@numba.njit(nogil=True)
def wrong_symbols(levels, noise):
    wrong = np.zeros((len(levels), SYMBOLS), np.bool_)
    for frame in range(len(levels)):
        error = 0.0  # The last level sent, less the one decided.
        for time in range(SYMBOLS * GROUP):
            sample = levels[frame, time] + TAP * error + noise[frame, time]
            error = levels[frame, time] - min(max(2 * np.floor(sample / 2) + 1, -3), 3)
            wrong[frame, time // GROUP] |= error != 0
    return wrong.sum(axis=1)


def lane(draw, sigma):
    levels = 2 * draw.integers(4, SYMBOLS * GROUP) - 3
    return wrong_symbols(levels, sigma * draw.noise(SYMBOLS * GROUP)) > CORRECTED


lane.thread_safe = True
