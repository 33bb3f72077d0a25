import numpy as np
import pytest
from scipy.stats import norm

import rareber as rb
from rareber.channels import CHANNELS
from rareber.channels.read import bin_llrs
from rareber.link import model_of
from rareber.link.snr import operating_points
from rareber.numerics.stream import seeded_stream
from tests.agreement import assert_agrees
from tests.traces import assert_follows
from validation.integer_min_sum import integer_min_sum


def drawn(link, crossover, count):
    model = model_of(link, operating_points(link, None, None, crossover)[0], "message", False)
    frames = model.draw(seeded_stream(1), count)
    return frames.words, model.llrs(frames).copy()


@pytest.mark.parametrize("channel", ["bec", "bec:guess=true"])
@pytest.mark.parametrize(("probability", "method"), [(0.8, "mc"), (0.1, "mc"), (1e-12, "auto")])
def test_half_of_the_erased_bits_come_out_wrong(channel, probability, method):
    link = rb.Link("uncoded:k=3", modulation="qpsk", channel=channel)
    options = {"metric": "ber", "method": method, "precision": 0.05, "rng": 1}
    point = rb.estimate(link, crossover=probability, **options)[0]
    assert point.crossover == probability
    assert_agrees(point, probability / 2)


def test_an_snr_names_the_same_point_as_its_erasure_probability():
    link = rb.Link("ccsds", channel="bec")
    (snr,) = operating_points(link, None, None, 0.3)
    assert operating_points(link, snr.ebn0_db, None, None)[0].crossover == pytest.approx(0.3)


@pytest.mark.parametrize("keys", ["", "rule=minsum,scale=0.75", "bits=6,fraction=1,belief_bits=9"])
def test_belief_propagation_peels(keys):
    link = rb.Link("ccsds", f"bp:{keys}", channel="bec")
    words, llrs = drawn(link, 0.4, 300)
    assert not np.signbit(llrs[llrs == 0]).any()
    matrix, erased = link.code.parity_check.toarray().astype(int), llrs == 0
    for _ in range(link.n):
        erased &= (erased @ matrix.T == 1) @ matrix == 0
    assert 0 < erased.any(axis=1).mean() < 1
    assert (link.decode(llrs) == (words | erased)[:, link.code.message_positions]).all()


def test_mc_follows_the_published_erasure_trace(shared):
    decoder = "bp:rule=minsum,scale=0.825,schedule=layered,iterations=100"
    link = rb.Link(shared / "data/codes/WIMAX_288_576.alist", decoder, channel="bec:guess=true")
    levels = [0.47, 0.44, 0.41, 0.39, 0.37]
    curve = rb.estimate(link, crossover=levels, method="mc", precision=0.05, rng=1)
    assert_follows(shared, "LDPC_N576_K288_hlayered_NMS_i100_WiMAX_BEC", levels, curve)


def test_a_journal_resumes_a_descent_among_erasures(tmp_path):
    link = rb.Link("golay", channel="bec")
    options = {"crossover": 0.01, "method": "anneal", "rng": 1}
    rb.estimate(link, precision=0.3, journal=tmp_path / "j", **options)
    first, again = (
        rb.estimate(link, precision=0.3, journal=tmp_path / "j", **options) for _ in "ab"
    )
    assert first[0].value == again[0].value == rb.estimate(link, precision=0.3, **options)[0].value


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_a_read_gives_each_bin_its_true_llr(modulation):
    """The limit of 5 deviations on 8 counts raises a false alarm once in 200,000."""
    link = rb.Link("uncoded:k=100", modulation=modulation, channel="read:thresholds=0.5/-0.2/0.1")
    words, llrs = drawn(link, 0.1, 2000)
    edges = np.array([-np.inf, -0.2, 0.1, 0.5, np.inf])
    chances = [np.diff(norm.cdf(edges, level, 1 / norm.isf(0.1))) for level in (1, -1)]
    assert np.unique(llrs) == pytest.approx(np.log(chances[0] / chances[1]), rel=1e-5)
    for bit in (0, 1):
        counts = np.unique(llrs[words == bit], return_counts=True)[1]
        expected = chances[bit] * counts.sum()
        assert (abs(counts - expected) < 5 * np.sqrt(expected)).all()


@pytest.mark.parametrize("deviation", [1e-10, 0.01, 1e5])
def test_mirrored_bins_have_opposite_llrs_at_any_snr(deviation):
    llrs = bin_llrs((-100, -1e-4, 0, 1e-4, 100), deviation)
    assert np.isfinite(llrs).all()
    assert (llrs == -llrs[::-1]).all()


def test_only_mirrored_thresholds_with_one_at_zero_are_symmetric():
    texts = ["0", "0.3/0/-0.3", "-0.3/0.3", "-0.2/0/0.3"]
    channels = [CHANNELS.build(f"read:thresholds={text}") for text in texts]
    assert [channel.symmetric for channel in channels] == [True, True, False, False]


@pytest.mark.parametrize(
    ("parts", "options", "message"),
    [
        ({"channel": "bec"}, {"crossover": 1}, "between 0 and 1"),
        ({"channel": "bec"}, {"esn0_db": 40}, "erases nothing"),
        ({"channel": "bec", "modulation": "16qam"}, {"crossover": 0.1}, "bpsk or qpsk"),
        ({"channel": "read"}, {"ebn0_db": 1}, "needs thresholds="),
        ({"channel": "read:thresholds=0/nan"}, {"ebn0_db": 1}, "between slashes"),
        ({"channel": "read:thresholds=0/0"}, {"ebn0_db": 1}, "apart"),
    ],
)
def test_refusals(parts, options, message):
    with pytest.raises(rb.InputError, match=message):
        rb.estimate(rb.Link("golay", **parts), **options)


def hex_lines(path):
    lines = path.read_text("ascii").splitlines()
    return [[int(word, 16) for word in line.split()] for line in lines if not line.startswith("//")]


@pytest.mark.parametrize("ties", ["channel", "zero"])
def test_a_test_bench_can_replay_the_hexadecimal_vectors(tmp_path, ties):
    keys = {"bits": 5, "fraction": 1, "message_bits": 5, "belief_bits": 7, "iterations": 6}
    link = rb.Link("ccsds", rb.spec.write("bp", **keys, ties=ties))
    rb.estimate(link, ebn0_db=[2, 3], save_failures=tmp_path / "f.hex", max_failures=20, rng=1)
    lines = np.array(hex_lines(tmp_path / "f.hex")).reshape(40, -1, link.n).swapaxes(0, 1)
    values, *signs, sent, decided = lines
    llrs = ((values ^ 16) - 16) / 2 + (0.01 - 0.02 * signs[0] if signs else 0)
    matrix = link.code.parity_check.toarray()
    assert (integer_min_sum(matrix, llrs, **keys, ties=ties) == decided).all()
    assert (sent != decided).any(axis=1).all()


def test_a_float_decoder_gets_its_exact_llrs_in_hexadecimal(tmp_path):
    link = rb.Link("polar:n=32,k=16")
    for name in ("f.hex", "f.npz"):
        rb.estimate(link, ebn0_db=2, save_failures=tmp_path / name, max_failures=5, rng=1)
    with np.load(tmp_path / "f.npz") as saved:
        assert hex_lines(tmp_path / "f.hex")[::3] == saved["llrs"].view(np.uint32).tolist()
        assert hex_lines(tmp_path / "f.hex")[2::3] == link.decode(saved["llrs"]).tolist()


def test_vectors_of_no_failures_are_a_header_and_symbols_have_none(tmp_path):
    options = {
        "ebn0_db": 20,
        "method": "mc",
        "max_samples": 99,
        "save_failures": tmp_path / "f.hex",
    }
    rb.estimate(rb.Link("nr-ldpc:n=60,k=20,crc=6", "bp:bits=6,fraction=2"), **options)
    assert hex_lines(tmp_path / "f.hex") == []
    assert "6-bit" in (tmp_path / "f.hex").read_text()
    with pytest.raises(rb.InputError, match=r"as \.npz"):
        rb.estimate(rb.Link(modulation="16qam"), metric="ser", **options)
