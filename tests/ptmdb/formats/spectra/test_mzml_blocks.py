"""The compiled reader of large mzML files gives what the XML parser gives, refusals included."""

import base64
import zlib

import numpy as np
import pytest

from ptmdb.errors import PtmdbError
from ptmdb.formats.spectra import repairs
from ptmdb.formats.spectra.mzml import arrays, reading
from ptmdb.formats.spectra.reading import read_run
from ptmdb.formats.text import decoding, limits
from tests.paths import SHARED_DATA, needs_shared_data

pytestmark = pytest.mark.filterwarnings("error")


def outcome(path, threads=1):
    scans = []
    try:
        run = read_run(path, scans.append, threads)
    except PtmdbError as error:
        return str(error)
    columns = [*run.spectra, run.isolation_only, run.voltage, run.mobility, *(run.ms3_peaks or ())]
    columns += [value for scan in scans for value in scan if value is not None]
    labels = run.titles, run.scans, run.positions, run.left_out, run.warnings, run.content_hash
    return labels, [np.asarray(column).tobytes() for column in columns]


@pytest.fixture
def both(monkeypatch):
    """Reads a file in both ways. Returns the outcome, and how many spectra the compiled way left
    to the XML parser, and to the decoder of single arrays."""

    def both(path, threads=1, block=2**16):
        expected, counts = outcome(path), {"_add": 0, "peaks": 0}
        with monkeypatch.context() as patch:
            for owner, name in ((reading._Reader, "_add"), (arrays, "peaks")):

                def counted(*arguments, name=name, original=getattr(owner, name)):  # noqa: B008
                    counts[name] += 1
                    return original(*arguments)

                patch.setattr(owner, name, counted)
            patch.setattr(reading, "COMPILED_FROM_BYTES", 0)
            patch.setattr(reading, "BLOCK_BYTES", block)
            patch.setattr(repairs, "BATCH_POINTS", block // 16)
            patch.setattr(decoding, "CHUNK_BYTES", block)
            assert outcome(path, threads) == expected
        return expected, *counts.values()

    return both


def numbered(samples, count, **parts):
    return [
        samples.spectrum(n, (400 + n**1.5, 2, n, [(100 + n, 1), (200, n)]), **parts)
        for n in range(1, count + 1)
    ]


@needs_shared_data
def test_every_public_file(both):
    paths = [*SHARED_DATA.glob("**/*.mzML"), *SHARED_DATA.glob("**/*.mzML.gz")]
    spectra = parsed = decoded = 0
    for path in paths:
        found, by_parser, by_decoder = both(path, threads=3, block=2**18)
        if not isinstance(found, str):
            (titles, _, _, left_out, *_), _ = found
            spectra += len(titles) + sum(left_out.values())
            parsed, decoded = parsed + by_parser, decoded + by_decoder
    assert max(parsed, decoded) < 0.05 * spectra


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("threads", [1, 4])
def test_faults_keep_their_line(both, write, samples, line_end, threads):
    def read(*spectra):
        text = samples.mzml(*spectra).replace("\n", line_end)
        return both(write("run.mzML", text), threads, block=4000)

    spectra = numbered(samples, 40)
    assert read(*spectra)[1:] == (1, 1)
    wrong = samples.spectrum(41, ion=samples.cv(1000744, "x"))
    assert "line 243, spectrum 'scan=41'" in read(*spectra, wrong)[0]
    assert "line 243: the XML is damaged" in read(*spectra, "<a b>")[0]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('id="scan=3"', 'id="a &amp;lt; &quot;µ&quot; > scan=3"'),
        ('id="scan=3"', 'id="&#65; scan=3"'),
        ('id="scan=3"', 'id="a\tb"'),
        ('id="scan=3"', 'id="&nbsp;"'),
        ('id="scan=3"', 'id="\uffff"'),
        ('id="scan=3"', 'id="\x01"'),
        ('id="scan=3"', 'id="\ue0001"'),
        ('id="scan=3"', "id='scan=3'"),
        ('id="scan=3"', """id='a value="b"'"""),
        ('id="scan=3"', 'id="scan=3" id="again"'),
        ('id="scan=3"', 'id="scan=3" \x01'),
        ('3" defaultArrayLength="2"', '3" defaultArrayLength="3"'),
        ('3" defaultArrayLength="2"', '3" defaultArrayLength="1"'),
        ('3" defaultArrayLength="2"', '3" defaultArrayLength="99999999999"'),
        ('3" defaultArrayLength="2"', '3"'),
        ("<binary>", "<binary>\n"),
        ("</binary>", "=</binary>"),
        ("</binary>", "AAAA</binary>"),
        ("<scanList>", '<!-- value="1" --><scanList>'),
        ("<scanList>", "<a>" * 120 + "</a>" * 120 + "<scanList>"),
        ("<scanList>", '<referenceableParamGroupRef ref="none"/><scanList>'),
        ('<spectrum id="scan=3"', '<spectrum/><spectrum id="scan=3"'),
    ],
)
def test_unusual_spectra(both, write, samples, old, new):
    spectra = numbered(samples, 5)
    assert old in spectra[2]
    spectra[2] = spectra[2].replace(old, new)
    both(write("run.mzML", samples.mzml(*spectra)))


@pytest.mark.parametrize(
    "around", [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<chromatogram>", "</chromatogram>")]
)
def test_what_only_looks_like_spectra(both, write, samples, around):
    spectra = numbered(samples, 8)
    text = samples.mzml(*spectra[:2], around[0], *spectra[2:6], around[1], *spectra[6:])
    (labels, _), *_ = both(write("run.mzML", text))
    assert labels[1] == [1, 2, 7, 8]


def test_a_parameter_group_that_changes(both, write, samples):
    ion = samples.cv(1000744, 400) + '<referenceableParamGroupRef ref="z"/>'
    spectra = numbered(samples, 4, ion=ion)
    first, second = (
        f'<referenceableParamGroup id="z">{samples.cv(1000041, z)}</referenceableParamGroup>'
        for z in (2, 3)
    )
    _, parsed, _ = both(write("run.mzML", samples.mzml(*spectra, second, *spectra, head=first)))
    assert parsed == 5


def test_lengths_that_are_wrong_but_add_up(both, write, samples):
    peaks = [[(100.5 + n, 1) for n in range(count)] for count in (3, 5, 7)]
    spectra = [samples.spectrum(n, (500.25, 2, 1, own)) for n, own in enumerate(peaks)]
    spectra[1:] = [one.replace('h="5"', 'h="6"').replace('h="7"', 'h="6"') for one in spectra[1:]]
    (labels, _), *_ = both(write("run.mzML", samples.mzml(*spectra)))
    assert "not the one stated (2 spectra" in labels[4][0]


@pytest.mark.parametrize("dtype", ["<f2", "<f4", "<f8", "<i4", "<i8"])
@pytest.mark.parametrize("is_zlib", [False, True])
def test_packings_and_paddings(both, write, samples, dtype, is_zlib):
    types = {"<f2": 1000520, "<f4": 1000521, "<f8": 1000523, "<i4": 1000519, "<i8": 1000522}
    rng, spectra = np.random.default_rng(1), []
    for scan, count in enumerate([1, 1, 2, 3, 4, 5, 3000]):
        text = ""
        for kind in (1000515, 1000514):
            data = rng.uniform(1, 2000, count).astype(dtype).tobytes()
            data = zlib.compress(data) if is_zlib else data
            text += samples.array(data, kind, types[dtype], 1000574 if is_zlib else 1000576)
        spectra.append(samples.spectrum(scan, (500 + scan**2, 2, 1, [(1, 1)] * count), arrays=text))
    assert both(write("run.mzML", samples.mzml(*spectra)))[1:] == (1, 1)


def test_a_stream_cut_in_two_arrays(both, write, samples):
    stream = zlib.compress(np.array([100.5, 200.5]).tobytes())
    whole, spectra = base64.b64encode(stream).decode(), numbered(samples, 1)
    for part in (stream[:9], stream[9:] + stream):
        text = samples.spectrum(2, (500.25, 2, 1, [(100.5, 1), (200.5, 2)]))
        spectra.append(text.replace(whole, base64.b64encode(part).decode()))
    assert "cut short" in both(write("run.mzML", samples.mzml(*spectra)))[0]


def test_limits(both, write, samples, monkeypatch):
    path = write("run.mzML", samples.mzml())
    monkeypatch.setattr(limits, "PEAKS_PER_RUN", 4)
    assert "limit of 4 peaks in one run" in both(path, threads=2)[0]
    monkeypatch.setattr(limits, "PEAKS_PER_SPECTRUM", 2)
    assert "limit of 2 peaks" in both(path)[0]


def test_damaged_copies(both, write, samples, damaged_copies):
    head, body = samples.mzml(*numbered(samples, 4)).encode().split(b"</spectrum>", 1)
    found = [
        both(write("run.mzML", head + b"</spectrum>" + damaged))[0]
        for damaged in damaged_copies(body, 1)
    ]
    assert 10 < sum(isinstance(one, str) for one in found) < len(found) - 10
