import rareber as rb


def system(draw, snr_db):  # BPSK on four fading branches, each estimated from one pilot
    sigma = 10 ** (-snr_db / 20)
    bits = draw.bits(1)  # (frames, 1)
    h = draw.normal(4, complex=True)  # (frames, 4)
    pilot = h + sigma * draw.noise(4, complex=True)
    y = h * (1 - 2 * bits) + sigma * draw.noise(4, complex=True)
    return ((pilot.conj() * y).real.sum(axis=1, keepdims=True) < 0) != bits  # what is wrong


print(rb.estimate(rb.Simulator(system), at=[10, 20, 30], rng=1))
