"""Chase retransmission: a packet that fails is sent again, and the two copies are added.

rareber estimate --simulator py:chase.py:chase --esn0 0:4.5:1.5
"""

BITS, CORRECTED = 63, 5


def chase(draw, esn0_db):
    sigma = (2 * 10 ** (esn0_db / 10)) ** -0.5
    bits = draw.bits(BITS)
    # Every frame draws its second copy, whether it needs one or not.
    first, second = (1 - 2 * bits + sigma * draw.noise(BITS) for _ in range(2))

    def fails(received):
        return ((received < 0) != bits).sum(axis=1) > CORRECTED

    return fails(first) & fails(first + second)


chase.thread_safe = True
