import dataclasses
import gzip
import struct

import numpy as np
import pytest
import segyio
from helpers import assert_close
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxfield import io
from jaxfield.io._traces.sample_formats import SAMPLE_FORMATS, decode_samples

SAMPLES = np.random.default_rng(0).integers(0, 100, (5, 12)).astype(float)
TRACES = io.Traces(
    SAMPLES, 0.002, -0.0105, source_x=-512345.67, receiver_x=0.25 * np.arange(5), source_height=3.5
)


def same(first, second):
    for field in dataclasses.fields(first)[:9]:
        np.testing.assert_allclose(
            getattr(first, field.name), getattr(second, field.name), rtol=1e-13
        )


@pytest.fixture
def saved(tmp_path):
    io.write_traces(tmp_path / "a.sgy", TRACES)
    return tmp_path / "a.sgy"


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize("name", [name for name in SAMPLE_FORMATS if name != "gain"])
def test_every_format_comes_back_and_opens_in_segyio(name, order, tmp_path):
    traces = TRACES.with_samples(SAMPLES - 50 * (name[0] != "u"))
    io.write_traces(tmp_path / "a.sgy", traces, sample_format=name, byte_order=order)
    same(io.read_traces(tmp_path / "a.sgy"), traces)
    if "24" not in name:
        with segyio.open(tmp_path / "a.sgy", ignore_geometry=True, endian=order) as file:
            np.testing.assert_array_equal(file.trace.raw[:], traces.samples)
            assert file.samples[:2] == pytest.approx([-10.5, -8.5])
            assert file.header[4][segyio.su.gx, segyio.su.scalco] == {81: 100, 71: -100}


def test_words_by_the_standard():
    def decoded(text, name):
        return decode_samples(np.frombuffer(bytes.fromhex(text), np.uint8)[None], name, ">")[
            0
        ].tolist()

    assert decoded("C276A000 43076A00", "ibm") == [
        -118.625,
        118.625,
    ]  # the second is not normalised
    assert decoded("FFFFFE 010000", "int24") == [-2, 65536]
    assert decoded("0002FFFA", "gain") == [-1.5]


@given(st.floats(1e-70, 1e70))
def test_ibm_floats_are_rounded(tmp_path_factory, value):
    path = tmp_path_factory.mktemp("ibm") / "a.sgy"
    io.write_traces(path, io.Traces([value, -value, 0, 16 - 1e-9], 1e-3), sample_format="ibm")
    np.testing.assert_allclose(io.read_traces(path).samples[0], [value, -value, 0, 16], rtol=2**-21)


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize("count", [12, 257])  # 257 reads the same in both orders
def test_su_is_known_by_its_content(order, count, tmp_path, rng):
    traces = TRACES.with_samples(rng.normal(size=(5, count)).astype("f4"))
    io.write_traces(tmp_path / "a.su", traces, byte_order=order)
    (tmp_path / "b").write_bytes(gzip.compress((tmp_path / "a.su").read_bytes()))
    same(io.read_traces(tmp_path / "b"), traces)


@pytest.mark.parametrize(
    ("dt", "count"), [(20e-6, 3), (1 / 48000, 3), (0.05, 3), (1.0, 3), (1e-3, 40_000)]
)
def test_intervals_and_lengths_at_the_limits(dt, count, tmp_path):
    io.write_traces(tmp_path / "a.sgy", io.Traces(np.ones(count), dt))
    found = io.read_traces(tmp_path / "a.sgy")
    assert found.dt == pytest.approx(dt, rel=1e-7)
    assert found.samples.shape == (1, count)


@pytest.mark.parametrize(
    ("name", "traces", "options", "words"),
    [
        ("a.sgy", io.Traces(np.ones(70_000), 1e-3), {}, "65,535 samples at most"),
        ("a.su", io.Traces([1], 1 / 48000), {}, "Write SEG-Y"),
        ("a.sgy", io.Traces([0.5], 1e-3), {"sample_format": "int16"}, "do not fit int16"),
        ("a.sgy", io.Traces([1e39], 1e-3), {}, "do not fit float32"),
        ("a.sgy", io.Traces([np.nan], 1e-3), {}, "NaN"),
    ],
)
def test_what_cannot_be_stored_is_refused(name, traces, options, words, tmp_path):
    with pytest.raises(ValueError, match=words):
        io.write_traces(tmp_path / name, traces, **options)
    assert not list(tmp_path.iterdir())


def test_headers_and_long_text_are_kept(saved, tmp_path):
    first = io.read_traces(saved)
    first.headers["cdp"], first.headers["cdpx"] = 7, 150
    text = "\n".join(f"line {k}" for k in range(50))
    moved = dataclasses.replace(first.select([4, 1]), source_x=1.125, text=text)
    io.write_traces(tmp_path / "b.sgy", moved, byte_order="little")
    second = io.read_traces(tmp_path / "b.sgy")
    same(second, moved)
    assert second.text == text
    assert second.headers[["tracl", "cdp", "cdpx", "scalco"]].tolist() == [
        (5, 7, 1500, -1000),
        (2, 7, 1500, -1000),
    ]
    with pytest.raises(FileExistsError):
        io.write_traces(saved, second)


def test_feet_missing_intervals_and_cut_files(saved):
    raw = bytearray(saved.read_bytes())
    raw[3254:3256] = b"\0\2"
    raw[3216:3218] = raw[3716:3718] = b"\0\0"
    saved.write_bytes(raw)
    with pytest.warns(UserWarning, match="no sample interval"):
        assert io.read_traces(saved).dt == 0.004
    assert io.read_traces(saved, dt=0.002).receiver_x[4] == 0.3048
    saved.write_bytes(raw[:-7])
    with pytest.raises(ValueError, match="cut short"):
        io.read_traces(saved)


def seg2(order, code, payload, count, *strings, notes=()):
    def block(lines):
        packed = b"".join(struct.pack(f"{order}H", len(s) + 3) + s.encode() + b"\0" for s in lines)
        return packed + bytes(4 - len(packed) % 4 + 4)

    top, own = block(notes), block(strings)
    head = struct.pack(f"{order}HHHH24xI", 0x3A55, 1, 4, 1, 36 + len(top)) + top
    return (
        head
        + struct.pack(f"{order}HHIIB19x", 0x4422, 32 + len(own), len(payload), count, code)
        + own
        + payload
    )


@pytest.mark.parametrize("order", "<>")
def test_seg2(order, tmp_path):
    path, floats = tmp_path / "1.dat", struct.pack(f"{order}3f", 1, -2, 3)
    path.write_bytes(seg2(order, 4, floats, 3, "SAMPLE_INTERVAL 0,00025"))
    same(io.read_traces(path), io.Traces([1, -2, 3], 0.00025))
    packed = struct.pack(f"{order}5h", 0x3210, 5, -6, 1, 1)
    strings = (
        "SAMPLE_INTERVAL 1E-3",
        "DELAY -0.01",
        "RECEIVER_LOCATION 10 20",
        "DESCALING_FACTOR 0.5",
    )
    path.write_bytes(seg2(order, 3, packed, 4, *strings, notes=["UNITS FEET"]))
    same(
        io.read_traces(path),
        io.Traces([2.5, -5, 2, 4], 1e-3, -0.01, receiver_x=3.048, receiver_y=6.096),
    )
    path.write_bytes(
        seg2(order, 4, floats, 3, strings[0], "DELAY 0.2", notes=["INSTRUMENT Summit X"])
    )
    with pytest.warns(UserWarning, match="pre-trigger"):
        assert io.read_traces(path).t0 == -0.2


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=150)
@given(
    st.booleans(),
    st.lists(st.tuples(st.integers(0, 640), st.integers(0, 255)), max_size=6),
    st.integers(0, 9),
)
def test_damaged_files_read_or_are_refused(tmp_path_factory, is_seg2, changes, cut):
    path = tmp_path_factory.mktemp("damaged") / "a.sgy"
    io.write_traces(path, TRACES)
    raw = bytearray(
        seg2("<", 2, bytes(12), 3, "SAMPLE_INTERVAL 1") if is_seg2 else path.read_bytes()
    )
    for place, value in changes:
        raw[place % len(raw) if is_seg2 else 3200 + place] = value
    path.write_bytes(raw[: len(raw) - cut * (cut > 7)])
    try:
        assert np.isfinite(io.read_traces(path).samples).all()
    except ValueError as error:
        assert str(path) in str(error)


@pytest.mark.filterwarnings("ignore:The headers give no sample interval")
def test_segyios_samples(public_data, tmp_path):
    files = sorted((public_data / "seismic/formats_segyio").glob("*.s[gu]*"))
    assert len(files) >= 16
    for file in files:
        opened = segyio.su.open if file.suffix == ".su" else segyio.open
        order = "little" if "lsb" in file.name else "big"
        found = io.read_traces(file)
        with opened(file, ignore_geometry=True, endian=order) as theirs:
            assert_close(found.samples, theirs.trace.raw[:], 1e-7)
            if theirs.samples[-1]:  # segyio leaves an SU file without an interval at zero
                assert_close(1e3 * found.times, theirs.samples, 1e-7)
            assert found.headers["xline"].tolist() == theirs.attributes(193)[:].tolist()
        io.write_traces(tmp_path / file.name, found)
        again = io.read_traces(tmp_path / file.name)
        same(again, found)
        assert again.text == found.text
    assert io.read_traces(files[0].with_name("f3.sgy")).source_x[0] == 620197.2
    assert io.read_traces(files[0].with_name("delay-scalar.sgy")).t0 == 1


def test_public_seg2_lines(public_data):
    shot = io.read_traces(public_data / "seismic/refrapy_field_01/2001.dat")
    assert (shot.samples.shape, shot.dt, shot.t0) == ((24, 16000), 0.000125, 0)
    assert shot.receiver_x.tolist() == list(range(0, 96, 4))
    with pytest.warns(UserWarning, match="pre-trigger"):
        shot = io.read_traces(public_data / "seismic/pyrefra_fontaines_salees/Rec_00001.seg2")
    assert abs(shot.times[abs(shot.samples[0]).argmax()]) < 0.05
