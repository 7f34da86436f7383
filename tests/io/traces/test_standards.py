"""SEG-Y and SU, field by field."""

import dataclasses
import struct
import warnings

import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal

from jaxfield import io

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ROWS = np.random.default_rng(0).normal(size=(12, 60)).astype("f4")
OLD, SECOND = {3501: ("B", 0)}, {3501: ("B", 2), 3297: ("i", 0x01020304)}
NEWEST = SECOND | {3502: ("B", 1)}
STANZA, END = b"((ACME: Notes))".ljust(3200), b"((SEG: End Text))".ljust(3200)
OTHER = [lambda k: {233: ("8s", b"ACME0001"), 97: ("d", 5.0)}]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("binary", "parts"),
    [
        (OLD | {3269: ("i", 30), 3273: ("d", 7.0), 3507: ("i", 1), 3529: ("i", 1)}, {}),
        ({3501: ("B", 7), 3502: ("B", 2), 3269: ("i", 180), 3273: ("d", 7.0)}, {}),
        ({3269: ("i", 180), 3273: ("d", 7.0), 3507: ("i", 1), 3521: ("Q", 4080)}, {}),
        (OLD | {3505: ("h", 1)}, {"texts": STANZA}),
        ({3505: ("h", -1)}, {"texts": STANZA + END}),
        ({3221: ("H", 100)}, {}),  # which fits the size too
        (SECOND | {3221: ("H", 0), 3269: ("i", 60), 3217: ("H", 0), 3273: ("d", 2000.0)}, {}),
        (SECOND | {3521: ("Q", 3700)}, {"texts": bytes(100)}),
        (SECOND | {3507: ("i", 2)}, {"further": 2 * OTHER}),
        (SECOND | {3507: ("h", 1)}, {"further": OTHER}),
        (NEWEST | {3509: ("h", 1)}, {}),
        (NEWEST | {3507: ("h", 1), 3509: ("h", 18)}, {"further": OTHER}),
        (SECOND | {3507: ("i", 3)}, {"further": [lambda k: {157: ("H", 1)}]}),
        (SECOND | {3529: ("i", 3)}, {"trailer": 3 * STANZA}),
        (SECOND | {3529: ("i", -1)}, {"trailer": 3 * STANZA}),
        (SECOND | {3529: ("i", -1), 3513: ("Q", 12)}, {"trailer": bytes(9600)}),
        (SECOND | {3513: ("Q", 12)}, {"trailer": bytes(77)}),
    ],
)
def test_each_revision_counts_only_its_own_bytes(segy, binary, parts, order, tmp_path):
    found = io.read_traces(segy(ROWS, binary, order=order, **parts))
    io.write_traces(tmp_path / "b.sgy", found, byte_order="little")
    for traces in (found, io.read_traces(tmp_path / "b.sgy")):
        assert_array_equal(traces.samples, ROWS)
        assert (traces.dt, traces.source_x.any()) == (0.002, False)


@pytest.mark.parametrize("revision", [0, 1])
@pytest.mark.parametrize("samples", [740, 1001])  # a trace of 740 is as long as a block of text
def test_a_count_of_texts_that_are_not_there_costs_no_traces(segy, samples, revision, rng):
    rows = rng.normal(size=(30, samples)).astype("f4")
    path = segy(rows, {3501: ("B", revision), 3505: ("h", 3)})
    assert_array_equal(io.read_traces(path).samples, rows)


def test_bytes_swapped_in_pairs_and_a_tape_label(segy):
    path = segy(ROWS, NEWEST | {3505: ("h", 1)}, lambda k: {81: ("i", 70_000 + k)}, texts=STANZA)
    raw = path.read_bytes()
    swapped = np.frombuffer(raw, "u2").byteswap().tobytes()
    for changed in (
        raw[:3200] + swapped[3200:3600] + STANZA + swapped[6800:],
        b"   1SY2.1RECORD".ljust(128) + raw,
    ):
        path.write_bytes(changed)
        found = io.read_traces(path)
        assert_array_equal(found.samples, ROWS)
        assert (found.receiver_x[3], "ACME" in found.text) == (70_003, True)


def test_traces_of_several_lengths_are_refused_though_they_fill_the_file(segy):
    with pytest.raises(ValueError, match="differ in length"):
        io.read_traces(segy([ROWS[0, :50], ROWS[1, :40], ROWS[2]], {}))


def test_the_further_header_replaces_what_it_gives(segy):
    def further(k):
        return {97: ("d", 1234.56789), 33: ("d", 7.25), 161: ("d", 12.5 * k), 145: ("d", 62.5)}

    path = segy(
        ROWS, SECOND | {3507: ("i", 1)}, lambda k: {73: ("i", 9), 45: ("i", 3)}, further=[further]
    )
    found = io.read_traces(path)
    given = found.source_x[0], found.source_height[0], found.receiver_height[0], found.dt
    assert given == (1234.56789, 3, 7.25, 62.5e-6)
    assert io.trace_spacing(found) == 12.5


def test_revision_0_has_no_time_scalar_and_no_midpoints(segy, tmp_path):
    def header(k):
        return {109: ("h", 100), 215: ("h", -10), 181: ("i", k), 73: ("i", 25 * k)}

    with pytest.warns(UserWarning, match="revision 0 has none"):
        found = io.read_traces(segy(ROWS, OLD, header))
    assert (found.t0, io.trace_spacing(found)) == (0.1, 25)
    assert io.read_traces(segy(ROWS, {}, header)).t0 == 0.01
    io.write_traces(tmp_path / "b.sgy", found)
    with pytest.warns(UserWarning, match="sources and receivers are 25 m apart"):
        io.trace_spacing(io.read_traces(tmp_path / "b.sgy"))
    with pytest.warns(UserWarning, match="need not be coordinates"):
        assert io.trace_spacing(io.read_traces(segy(ROWS, OLD, lambda k: {181: ("i", 5 * k)}))) == 5


def test_junk_in_the_time_scalar_is_not_handed_on(segy, tmp_path):
    found = io.read_traces(segy(ROWS, OLD, lambda k: {109: ("h", 100), 215: ("h", 20)}))
    io.write_traces(tmp_path / "b.sgy", found)
    with segyio.open(tmp_path / "b.sgy", ignore_geometry=True) as file:
        assert file.samples[0] == 100


def test_integers_are_weighted_once(segy, tmp_path):
    def header(k):
        return {169: ("h", k), 203: ("h", 2)}

    rows = [[3 * 2**k] * 4 for k in range(3)]
    found = io.read_traces(segy(rows, {3225: ("h", 3)}, header, kind="i2"))
    assert (found.samples == 3).all()
    assert io.meaning_of(found).unit == "V"
    for name in ("int16", "float32"):
        io.write_traces(tmp_path / name, found, sample_format=name)
        assert (io.read_traces(tmp_path / name).samples == 3).all()
    with pytest.warns(UserWarning, match="weighting factor .* not applied"):
        assert_array_equal(io.read_traces(segy(rows, {}, header)).samples, rows)


@pytest.mark.parametrize(
    ("header", "parts", "words"),
    [
        ({89: ("h", 2), 73: ("i", 500_000), 77: ("i", 6_000_000)}, {}, "taken as lengths"),
        ({73: ("i", 500_000), 81: ("i", 500_305), 37: ("i", 1000)}, {}, "one is in feet"),
        ({73: ("i", 250_000), 71: ("h", 2)}, {}, "power of ten"),
        ({73: ("i", 500_000)}, {"texts": b"((SEG: Location Data ver 1.0))".ljust(3200)}, "CRS"),
        ({73: ("i", 500_000)}, {"texts": b"((SEG:Layout:text/xml))".ljust(3200)}, "layout"),
    ],
)
def test_doubtful_positions_are_said(segy, header, parts, words):
    with pytest.warns(UserWarning, match=words):
        found = io.read_traces(segy(ROWS, {3505: ("h", len(parts))}, lambda k: header, **parts))
    assert found.source_x[0] == 500_000


def test_su_gets_whole_milliseconds_and_the_rest_in_f1(tmp_path):
    with pytest.warns(UserWarning, match="off by 0.0005 s"):
        io.write_traces(tmp_path / "a.su", io.Traces(ROWS, 0.00025, -0.0125))
    raw = (tmp_path / "a.su").read_bytes()
    assert struct.unpack_from("<h", raw, 108) == (-12,)
    assert struct.unpack_from("<2f", raw, 180) == (0, np.float32(-0.0125))
    assert raw[188:240] == bytes(52)
    assert io.read_traces(tmp_path / "a.su").t0 == -0.0125


def test_su_and_segy_do_not_get_each_others_words(segy, tmp_path):
    def midpoints(k):
        return {71: ("h", -100), 181: ("i", 60583500 + 1250 * k), 189: ("i", 111)}

    io.write_traces(tmp_path / "a.su", io.read_traces(segy(ROWS, {}, midpoints)))
    assert (tmp_path / "a.su").read_bytes()[180:216] == bytes(36)
    again = io.read_traces(tmp_path / "a.su")
    assert (io.trace_spacing(again), again.headers["iline"][0]) == (12.5, 111)

    def own(k):
        floats = {181: 0.0005, 185: 0.25, 189: 7.0, 201: 3.0}
        return {117: ("H", 0), 73: ("i", 10 * k)} | {at: ("f", v) for at, v in floats.items()}

    found = io.read_traces(segy(ROWS, None, own))
    assert (found.dt, found.t0, io.trace_spacing(found)) == (0.0005, 0.25, 10)
    io.write_traces(tmp_path / "b.sgy", found)
    assert (tmp_path / "b.sgy").read_bytes()[3780:3804] == bytes(24)
    io.write_traces(tmp_path / "b.su", dataclasses.replace(found, dt=0.001, t0=0.5))
    floats = struct.unpack_from("<6f", (tmp_path / "b.su").read_bytes(), 180)
    assert floats == pytest.approx((0.001, 0.5, 7, 0, 0, 3))


def test_su_has_a_time_scalar_only_among_segys_words(segy):
    scaled = {109: ("h", -125), 215: ("h", -10)}
    with pytest.warns(UserWarning, match="as in SEG-Y"):  # as earlier releases wrote it
        assert io.read_traces(segy(ROWS, None, lambda k: scaled, order="<")).t0 == -0.0125
    with pytest.warns(UserWarning, match="SU has none"):
        assert io.read_traces(segy(ROWS, None, lambda k: scaled | {181: ("f", 0.002)})).t0 == -0.125


def test_su_in_depth(segy):
    header = {29: ("h", 130), 117: ("H", 0), 181: ("f", 5.0), 185: ("f", 100.0)}
    with pytest.warns(UserWarning, match="in depth"):
        assert_allclose(io.read_traces(segy(ROWS, None, lambda k: header)).times[:2], [0.1, 0.105])


def test_depth_survives_from_format_to_format(segy, tmp_path):
    header = {29: ("h", 130), 117: ("H", 0), 181: ("f", 100.0)}
    with pytest.warns(UserWarning, match="in depth"):
        traces = io.read_traces(segy(ROWS, None, lambda k: header))
    for name, code in (("a.su", 130), ("b.sgy", 25), ("c.su", 130)):
        io.write_traces(tmp_path / name, traces)
        with warnings.catch_warnings(action="ignore"):
            traces = io.read_traces(tmp_path / name)
        assert (traces.dt, traces.headers["trid"][0]) == (0.1, code)


def test_a_depth_image_is_known_by_its_text_alone(segy):
    path = segy(ROWS, {})
    assert not io.read_traces(path).is_in_depth
    text = "C 1 DEPTH IMAGE: ONE MILLISECOND STANDS FOR ONE METRE. STEP 2 M"
    path.write_bytes(text.ljust(3200).encode("cp037") + path.read_bytes()[3200:])
    assert io.read_traces(path).is_in_depth


def test_feet_in_the_text_alone_get_a_warning(segy):
    path = segy(ROWS, {})
    path.write_bytes("C 1 UNITS: FEET".ljust(3200).encode("cp037") + path.read_bytes()[3200:])
    with pytest.warns(UserWarning, match="speaks of feet"):
        io.read_traces(path)


def test_revision_1_as_a_little_endian_word(segy):
    header = {109: ("h", 1000), 215: ("h", -10)}
    assert io.read_traces(segy(ROWS, {3501: ("H", 256)}, lambda k: header, order="<")).t0 == 0.1


def test_unassigned_bytes_gain_no_meaning_when_written(segy, tmp_path):
    def header(k):
        return {81: ("i", 10 * k), 181: ("i", 12345 + 77 * k), 189: ("i", 7), 203: ("h", 2)}

    with pytest.warns(UserWarning, match="trunit, cdpx, cdpy"):
        io.write_traces(tmp_path / "a.sgy", io.read_traces(segy(ROWS, {3501: ("B", 0)}, header)))
    again = io.read_traces(tmp_path / "a.sgy")
    assert (io.meaning_of(again).unit, io.trace_spacing(again)) == (None, 10)
    assert again.headers["iline"][0] == 7


def test_the_spacing_of_su_without_positions(segy):
    with pytest.warns(UserWarning, match="by SU's d2"):
        assert (
            io.trace_spacing(io.read_traces(segy(ROWS, None, lambda k: {189: ("f", 12.5)}))) == 12.5
        )
