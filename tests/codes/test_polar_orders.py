import numpy as np
import pytest

import rareber as rb
from rareber.codes import as_code, polar
from rareber.codes.crc import crc_matrix
from rareber.codes.polar_code import transform
from rareber.codes.polar_orders import gaussian_order, mean_llrs
from rareber.codes.polar_tables import reliability_order
from tests.traces import assert_follows

CRC32 = "0x04c11db7/32"


def test_the_means_follow_the_recursion_written_plainly():
    def phi(mean):
        return np.exp(0.0218 - 0.4527 * mean**0.86)

    means = [4 * 0.5 * 10**0.6]
    for _ in range(3):
        worse = [((0.0218 - np.log(1 - (1 - phi(m)) ** 2)) / 0.4527) ** (1 / 0.86) for m in means]
        means = np.column_stack([worse, np.multiply(2, means)]).ravel()
    assert mean_llrs(8, 0.5, 6.0) == pytest.approx(means, rel=1e-6)


@pytest.mark.parametrize("design", [-2, 3, 30])
def test_an_input_with_one_more_binary_one_is_never_worse(design):
    means, places = mean_llrs(1 << 15, 0.5, design), np.arange(1 << 15)
    assert all((means[places | 1 << bit] >= means).all() for bit in range(15))


def test_the_gaussian_order_is_near_the_5g_one():
    ours, theirs = gaussian_order(1024, 0.5, 2.5)[512:], reliability_order(1024)[512:]
    assert np.setdiff1d(ours, theirs).size < 10


@pytest.mark.parametrize("systematic", [False, True])
@pytest.mark.parametrize("n", [4, 64, 2048])
def test_any_order_encodes_and_decodes(tmp_path, n, systematic):
    rng = np.random.default_rng(n)
    order = [0, *rng.permutation(np.arange(1, n - 1)), n - 1]
    np.savetxt(path := tmp_path / "order.txt", order)
    code = polar(n=n, k=n // 2, crc="0x1/1", order=path, systematic=systematic, interleave=True)
    messages, carriers = rng.integers(2, size=(9, code.k)), np.sort(order[-code.k - 1 :])
    words = code.encode(messages)
    outputs = words[:, np.argsort(code.layout.sent)]
    inputs = transform(outputs)
    assert not np.delete(inputs, carriers, axis=1).any()
    carried = np.hstack([messages, messages.sum(axis=1, keepdims=True) % 2])
    assert ((outputs if systematic else inputs)[:, carriers] == carried).all()
    assert (code._messages_of(words) == messages).all()
    assert code.parity_check.shape == (n - code.k, n)
    assert not (code.parity_check @ words.T % 2).any()
    for decoder in ("sc", "scl:list=4", "scl:list=32"):
        assert (rb.Link(code, decoder).decode(1.0 - 2 * words) == messages).all()


@pytest.mark.parametrize("systematic", [False, True])
def test_the_longest_code_corrects_noise(systematic):
    link = rb.Link(polar(n=32768, k=16384, crc=CRC32, systematic=systematic), "scl:list=32")
    rng = np.random.default_rng(1)
    messages = rng.integers(2, size=(3, link.k))
    assert (link.decode(rng.normal(1.0 - 2 * link.encode(messages), 0.75)) == messages).all()
    assert as_code(link._code.spec).fingerprint() == link._code.fingerprint()


@pytest.mark.parametrize(
    "text",
    [
        "8\nawgn\n0.7\n7 6 5 3 4 2 1 0\n",
        "# the worst first\n0,1,2,4,3,5,6,7",
        "[8; 7; 6; 4; 5; 3; 2; 1]",
        "0 1 2 4 8 3 5 9 6 10 12 7 11 13 14 15",
    ],
)
def test_a_file_is_read_in_any_direction_and_from_0_or_1(tmp_path, text):
    (path := tmp_path / "Order.txt").write_text(text)
    assert polar(n=8, k=4, order=path).layout.carriers.tolist() == [3, 5, 6, 7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("7 6 5 3", "lists all 8"),
        ("0 1 2 2 4 5 6 7", "lacks 3"),
        ("a b", "as numbers"),
        ("", "0 n"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, message):
    (path := tmp_path / "order.txt").write_text(text)
    with pytest.raises(rb.InputError, match=message):
        polar(n=8, k=4, order=path)


def test_a_written_out_crc_is_the_long_division():
    """CRC-32/CKSUM of "123456789" is 0x765e7680, which is the remainder with its bits inverted."""
    bits = np.unpackbits(np.frombuffer(b"123456789", np.uint8)).astype(int)
    assert np.packbits(1 - bits @ crc_matrix(CRC32, 72) % 2).tobytes().hex() == "765e7680"
    assert polar(n=64, k=9, crc="0x61/6").fingerprint() == polar(n=64, k=9, crc="6").fingerprint()


@pytest.mark.parametrize(
    ("crc", "message"),
    [("0xedb88320/32", "no constant term"), ("0x1021/8", "above D"), ("0x1/65", "1 to 64")],
)
def test_a_bad_crc_is_refused(crc, message):
    with pytest.raises(rb.InputError, match=message):
        polar(n=256, k=9, crc=crc)


def test_mc_follows_the_published_trace(shared):
    levels, points = [2.75, 3.0, 3.25, 3.5], []
    for level in levels:
        code = polar(n=2048, k=1723, crc=CRC32, design=level, systematic=True)
        points += rb.estimate(rb.Link(code, "scl:list=32"), ebn0_db=level, method="mc", rng=1)
    assert_follows(shared, "Polar_N2048_K1723_SCL_L32_CRC32_SPC4_p32", levels, points)
