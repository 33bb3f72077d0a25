"""Names as people type them, the suggestions for those that do not exist, and keys after paths."""

import pytest

import rareber as rb
from rareber import spec
from rareber.codes import as_code
from rareber.codes.spellings import build_code
from rareber.errors import unknown
from rareber.modulation import as_modulation


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("QAM64", "64qam"),
        ("256-QAM:demapper=maxlog", "256qam:demapper=maxlog"),
        ("qam_16", "16qam"),
        ("8 PSK", "8psk"),
        ("PAM-4", "4pam"),
        ("128-ary PSK", "psk:m=128"),
        ("APSK32:rate=4/5", "32apsk:rate=4/5"),
        ("Q-PSK", "qpsk"),
    ],
)
def test_spellings_of_constellations(typed, meant):
    assert as_modulation(typed).spec == as_modulation(meant).spec


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("BCH(63, 36)", "bch:n=63,k=36"),
        ("bch [31,16,7]", "bch:n=31,k=16"),
        ("BCH(n=15,k=7)", "bch:n=15,k=7"),
        ("(15,11) Hamming code", "hamming:n=15"),
        ("Golay(24,12,8)", "golay:n=24"),
        ("Tanner(155,64)", "tanner"),
        ("Polar(64,20):crc=6", "polar:n=64,k=20,crc=6"),
        ("NR_LDPC(200,100)", "nr-ldpc:n=200,k=100"),
    ],
)
def test_spellings_of_codes(typed, meant):
    assert as_code(typed).spec == as_code(meant).spec


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("extended Golay(23,12)", "no extended form"),
        ("Golay(23,11)", "has n=23 and k=12"),
        ("BCH(31,16,5)", "has t=3 and d=7"),
        ("conv(7,5)", "ambiguous"),
        ("polar(64,32,8)", "ambiguous"),
        ("RM(2,5)", "Choose from: .*bch"),
        ("802.15.3c", "no such file.*Choose from: .*bch"),
    ],
)
def test_sizes_that_name_another_code_are_refused(typed, cause):
    with pytest.raises(rb.InputError, match=cause):
        as_code(typed)


def test_a_length_of_a_power_of_two_is_the_extended_code():
    def family(*, n: int, k: int, extended: bool = False):
        return n, k, extended

    codes = spec.Registry("code", {"bch": family})
    assert build_code(codes, "BCH(64,36)") == (64, 36, True)
    assert build_code(codes, "eBCH(60,32)") == (60, 32, True)
    assert build_code(codes, "BCH(60,33)") == (60, 33, False)


NAMES = ["per", "ber", "bsc", "qpsk", "64psk", "32pam", "1024qam", "bch", "nr-ldpc", "hamming"]


@pytest.mark.parametrize(
    "typed", ["wer", "bec", "oqpsk", "64apsk", "32qam", "2048qam", "ebch", "nb-ldpc", "ldpc"]
)
def test_another_thing_is_never_suggested(typed):
    message = str(unknown("part", typed, NAMES))
    assert "Did you mean" not in message
    assert "hamming" in message


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("bhc", "bch"), ("haming", "hamming"), ("hammong", "hamming"), ("nr-lpdc", "nr-ldpc")],
)
def test_a_slip_gets_a_suggestion(typed, meant):
    assert f"Did you mean '{meant}'" in str(unknown("part", typed, NAMES))


@pytest.mark.parametrize(
    ("typed", "path", "keys"),
    [
        (r"C:\Codes\H.mat", r"C:\Codes\H.mat", {}),
        (r"C:\n=7\H.mat:Variable=Hx, z=5", r"C:\n=7\H.mat", {"variable": "Hx", "z": "5"}),
        ("D:/n=7/H.txt", "D:/n=7/H.txt", {}),
        (r"H.txt:order=D:\Mine.txt", "H.txt", {"order": r"D:\Mine.txt"}),
    ],
)
def test_keys_follow_a_path(typed, path, keys):
    assert spec.path_and_keys(typed) == (path, keys)


def test_a_path_that_exists_wins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, n in (("Run", 3), ("Run:z=5", 4), ("BCH(15,7)", 5)):
        (tmp_path / name).write_text("1 " * n)
    assert as_code("Run:z=5").k == 3
    assert as_code("Run:z=5:as=generator").k == 1
    assert as_code("BCH(15,7)").n == 5
    assert spec.path_and_keys("Run:Es/N0=5") == ("Run", {"es/n0": "5"})


def test_a_path_in_a_value_keeps_its_case(tmp_path, monkeypatch):
    def part(*, order: str):
        return order

    monkeypatch.chdir(tmp_path)
    (tmp_path / "Mine").touch()
    parts = spec.Registry("part", {"part": part})
    for path in ("Mine", "Absent/Order.TXT", r"C:\Order"):
        assert parts.build(spec.write("part", order=path)) == path
    assert parts.build("part:order=GA") == "ga"
