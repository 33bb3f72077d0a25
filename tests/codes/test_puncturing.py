import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rareber as rb
from rareber.codes import as_code, conv, punctured
from tests.codes.gf2 import rank

MOTHERS = [
    as_code(spec)
    for spec in [
        "golay",
        "bch:n=15,k=7",
        "spc:n=3,dims=2",
        "ccsds",
        "polar:n=32,k=9,crc=6",
        "nr-ldpc:n=60,k=20",
        "nr-ldpc:n=80,k=20,crc=6",
        "lte-turbo:k=40,puncture=11/10/01",
        "conv:g=5/7,k=6,puncture=11/10",
    ]
]


def generator(code):
    return code.encode(np.eye(code.k, dtype=int))


def assert_is_the_code_of(code, words):
    assert (generator(code) == words).all()
    assert (code._messages_of(generator(code)) == np.eye(code.k)).all()
    if code.parity_check is not None:
        matrix = code.parity_check.toarray().astype(int)
        assert not (matrix @ words.T % 2).any()
        assert rank(matrix) == code.n - code.k


@given(st.sampled_from(MOTHERS), st.data())
def test_positions_are_dropped_or_the_loss_is_refused(mother, data):
    places = st.sets(st.integers(0, mother.n - 1), min_size=1, max_size=mother.n - mother.k)
    dropped = sorted(data.draw(places))
    words, text = np.delete(generator(mother), dropped, axis=1), "/".join(map(str, dropped))
    if rank(words) < mother.k:
        with pytest.raises(rb.InputError, match="punctures too much"):
            punctured(mother, text)
    else:
        assert_is_the_code_of(punctured(mother, text), words)


@given(st.sampled_from(["5/7", "15/17/13"]), st.sampled_from(["zero", "biting"]), st.data())
def test_a_pattern_repeats_through_the_tail(g, tail, data):
    mother = conv(g=g, k=data.draw(st.sampled_from([1, 2, 5, 13])), tail=tail)
    period, outputs = data.draw(st.integers(1, 4)), len(mother.generators)
    rows = [data.draw(st.text("110", min_size=period, max_size=period)) for _ in range(outputs)]
    kept = [rows[bit % outputs][bit // outputs % period] == "1" for bit in range(mother.n)]
    words, spec = generator(mother)[:, kept], f"{mother.spec},puncture={'/'.join(rows)}"
    if rank(words) < mother.k:
        with pytest.raises(rb.InputError, match="punctures too much"):
            as_code(spec)
    else:
        assert_is_the_code_of(as_code(spec), words)


@pytest.mark.parametrize(
    ("spec", "decoder"),
    [
        ("conv:g=5/7,k=8,puncture=11/10", None),
        ("conv:g=15/17,k=9,tail=biting,puncture=110/101", None),
        ("golay:puncture=0/20-22", None),
        ("polar:n=16,k=5,puncture=0-2", "scl:list=32"),
    ],
)
def test_exact_decoders_stay_exact(spec, decoder):
    link = rb.Link(spec, decoder)
    messages = np.array(list(itertools.product((0, 1), repeat=link.k)))
    llrs = np.random.default_rng(1).normal(size=(40, link.n))
    best = (llrs @ link.encode(messages).T.astype(float)).argmin(axis=1)
    assert (link.decode(llrs) == messages[best]).all()


@pytest.mark.parametrize(
    ("spec", "decoder"),
    [
        ("ccsds:puncture=0-3/120-127", "bp:bits=6,fraction=1"),
        ("hamming:n=7,dims=2,puncture=0/48", "product"),
        ("bch:n=15,k=7,puncture=14", "bp"),
        ("conv:g=133/171,k=30,tail=biting,puncture=11/10", "wava"),
        ("nr-ldpc:n=200,k=60,crc=16,puncture=5", "bp"),
        ("lte-turbo:k=24,crc=16,puncture=11/10/01", "bp"),
        ("conv:g=133/171,k=20000,puncture=110/101", "viterbi"),
    ],
)
def test_a_decoder_of_the_mother_recovers_the_message(spec, decoder):
    link = rb.Link(spec, decoder)
    messages = np.random.default_rng(1).integers(2, size=(20, link.k))
    llrs = 4.0 - 8.0 * link.encode(messages)
    llrs[:, 7] *= -0.1
    assert (link.decode(llrs) == messages).all()
    assert as_code(link._code.spec).spec == link._code.spec


@pytest.mark.parametrize("positions", ["0/1", "3/30"])
def test_bounded_corrects_errors_beside_the_punctured_bits(positions):
    """The distance is 7, so two erasures leave room for two errors."""
    link = rb.Link(f"bch:n=31,k=16,puncture={positions}")
    pairs = np.array(list(itertools.combinations(range(link.n), 2)))
    messages = np.random.default_rng(1).integers(2, size=(len(pairs), link.k))
    llrs = 1.0 - 2 * link.encode(messages)
    llrs[np.arange(len(pairs))[:, None], pairs] *= -1
    assert (link.decode(llrs) == messages).all()


def test_a_file_takes_the_key(tmp_path):
    mother = as_code("hamming:n=7")
    np.savetxt(tmp_path / "H.txt", mother.parity_check.toarray(), "%d")
    code = as_code(f"{tmp_path / 'H.txt'}:puncture=6")
    assert_is_the_code_of(code, generator(mother)[:, :6])
    assert as_code(code.spec).fingerprint() == code.fingerprint()


def test_a_spec_has_one_spelling():
    assert as_code("tanner:puncture=9/3-5/6").spec == "tanner:puncture=3-6/9"
    assert as_code("conv:g=5/7,k=12,puncture=11 / 10").n == 21


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("golay:puncture=23", "0 to 22"),
        ("golay:puncture=-1", "positions from 0"),
        ("golay:puncture=", "positions from 0"),
        ("golay:puncture=5-3", "must rise"),
        ("golay:puncture=3-5/4", "twice"),
        ("golay:puncture=0-11", "leaves 11 bits"),
        ("conv:g=5/7,k=12,puncture=6", "such as '11/10'"),
        ("conv:g=5/7,k=12,puncture=00/00", "punctures too much"),
    ],
)
def test_refusals(spec, message):
    with pytest.raises(rb.InputError, match=message):
        as_code(spec)
