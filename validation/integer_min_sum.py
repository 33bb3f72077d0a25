"""Fixed-point min-sum as docs/fixed-point.md states it, in plain integers and with no kernel."""

import numpy as np


def saturated(values, bits):
    return np.clip(values, 1 - 2 ** (bits - 1), 2 ** (bits - 1) - 1)


def quantised(llrs, bits, fraction):
    steps = saturated(np.asarray(llrs, np.float64) * 2.0**fraction, bits)
    return (np.sign(steps) * np.floor(abs(steps) + 0.5)).astype(np.int64)


def scaled(sizes, scale, rounding):
    numerator = round(256 * scale)
    if rounding == "shifts":
        return sum(sizes * 2**bit // 256 for bit in range(10) if numerator >> bit & 1)
    return (sizes * numerator + (128 if rounding == "nearest" else 0)) // 256


def integer_min_sum(
    matrix,
    llrs,
    *,
    bits,
    fraction,
    message_bits,
    belief_bits,
    iterations,
    scale=1.0,
    offset=0.0,
    schedule="flooding",
    early_stop=True,
    rounding="down",
    ties="channel",
):
    """The decided words `(frames, n)`, for a dense H."""
    channel = quantised(llrs, bits, fraction)
    at_zero = (llrs <= 0) & (ties == "channel")
    beliefs, messages = channel.copy(), {}
    words = np.where(beliefs == 0, at_zero, beliefs < 0)
    running = np.ones(len(llrs), bool)
    for _ in range(iterations):
        sums = channel.copy()
        for check, row in enumerate(matrix):
            members = np.flatnonzero(row)
            inputs = saturated(beliefs[:, members] - messages.get(check, 0), belief_bits)
            outputs = np.zeros_like(inputs)
            for own in range(members.size):
                others = np.delete(inputs, own, axis=1)
                least = saturated(abs(others).min(axis=1, initial=1 << 20), message_bits)
                size = np.maximum(scaled(least, scale, rounding) - round(offset * 2**fraction), 0)
                outputs[:, own] = np.sign(others).prod(axis=1) * saturated(size, message_bits)
            messages[check] = outputs
            if schedule == "layered":
                beliefs[:, members] = saturated(inputs + outputs, belief_bits)
            else:
                sums[:, members] = saturated(sums[:, members] + outputs, belief_bits)
        if schedule == "flooding":
            beliefs = sums
        words[running] = np.where(beliefs == 0, at_zero, beliefs < 0)[running]
        if early_stop:
            running &= (words.astype(int) @ matrix.T % 2).any(axis=1)
    return words.astype(np.uint8)
