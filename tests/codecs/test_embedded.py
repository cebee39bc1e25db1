"""Embedded streams: every frame is what a prefix holds, as other decoders read it."""

import io
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image as Pillow

from reader.codecs.jpeg import frame, progressive, quantiser
from reader.codecs.jpeg.condition import Jpeg
from reader.codecs.jpeg2000 import Jpeg2000
from reader.codecs.samples import mean_squared_error
from reader.codecs.spiht.condition import Spiht
from reader.codecs.spiht.passes import decode_nodes, encode_nodes
from reader.codecs.spiht.trees import Trees, empty_trees
from reader.images.image import Image
from tests.support import tool

CODECS = {
    "spiht": Spiht(bpp=[1]),
    "jpeg": Jpeg(bpp=[1]),
    "quality": Jpeg2000(bpp=[1]),
    "resolution": Jpeg2000(bpp=[1], progression="resolution"),
}


def after(stream, received):
    return stream.decode(stream.content[: stream.usable(received)])


def noisy(rows, columns, kind, seed=0):
    ramp = np.add.outer(np.arange(rows), 2 * np.arange(columns))
    rng = np.random.default_rng(seed)
    if kind == "colour":
        return (ramp[..., None] + rng.integers(0, 90, (rows, columns, 3))).astype("u1")
    return (ramp + rng.integers(0, 90, ramp.shape) - 200 * (kind == "i2")).astype(kind)


@pytest.mark.parametrize("name", CODECS)
def test_the_image_improves_as_bytes_arrive_and_ends_as_the_ordinary_stream(name, ct):
    codec = CODECS[name]
    stream = codec.embedded(ct, size=12_800)
    assert len(stream.content) == pytest.approx(12_800, rel=0.03)
    counts = (400, 800, 1600, 3200, 6400, len(stream.content))
    errors = [mean_squared_error(after(stream, count), ct.pixels) for count in counts]
    assert errors == sorted(set(errors), reverse=True)
    ordinary = mean_squared_error(codec.decode(codec.encode(ct, size=12_800)), ct.pixels)
    assert errors[-1] == pytest.approx(ordinary, rel=0.15)


@pytest.mark.parametrize("name", CODECS)
@pytest.mark.parametrize("kind", ["colour", "i2"])
def test_a_stream_can_be_cut_at_every_byte(name, kind):
    pixels = noisy(19, 21, kind)
    stream = CODECS[name].embedded(Image.from_array(pixels), size=600)
    usable = [stream.usable(count) for count in range(len(stream.content) + 1)]
    assert usable == sorted(usable)
    assert all(used <= count for count, used in enumerate(usable))
    assert usable[-1] >= len(stream.content) - 2  # The end marker holds nothing.
    for used in set(usable) - {0}:
        assert stream.decode(stream.content[:used]).shape == pixels.shape


@pytest.mark.parametrize("name", ["quality", "resolution"])
def test_opj_decompress_finds_each_frame_in_the_bare_prefix(name, radiograph, tmp_path):
    stream = CODECS[name].embedded(radiograph, size=6000)
    source, out = tmp_path / "a.j2k", tmp_path / "a.pgm"
    for received in (300, 1000, 3500):
        assert stream.usable(received) > 0.8 * received
        source.write_bytes(stream.content[: stream.usable(received)])
        command = [tool("opj_decompress"), "-allow-partial", "-i", source, "-o", out]
        subprocess.run(command, check=True, capture_output=True)
        theirs = np.frombuffer(out.read_bytes()[-radiograph.pixels.nbytes :], ">u2")
        assert np.abs(theirs - after(stream, received).ravel().astype(int)).max() <= 1
    source.write_bytes(stream.content)
    dump = subprocess.check_output([tool("opj_dump"), "-i", source], text=True)
    assert {"quality": "prg=0\n", "resolution": "prg=0x1\n"}[name] in dump


def test_djpeg_finds_each_frame_in_the_bare_prefix(radiograph):
    stream = Jpeg(bpp=[1]).embedded(
        Image.from_array((radiograph.pixels >> 2).astype("u1")), size=12_000
    )
    for received in (500, 1500, 3000, 6000, 9000, 11_000):
        # It warns of the early end, and so exits with 2.
        done = subprocess.run([tool("djpeg")], input=stream.content[:received], capture_output=True)
        theirs = np.asarray(Pillow.open(io.BytesIO(done.stdout)), int)
        # Releases of libjpeg-turbo smooth the rows at the image's edge differently.
        assert np.array_equal(theirs[16:-24], after(stream, received)[16:-24])
    subprocess.run(
        [tool("djpeg"), "-strict"], input=stream.content, capture_output=True, check=True
    )


@settings(max_examples=40)
@given(
    rows=st.integers(1, 40),
    columns=st.integers(1, 40),
    kind=st.sampled_from(["colour", "u1", "u2"]),
    step=st.sampled_from([0.2, 3, 20, 60, 500]),
)
def test_all_the_scans_hold_what_sequential_jpeg_does(rows, columns, kind, step):
    bits = 12 if kind == "u2" else 8
    blocks = frame.transform(noisy(rows, columns, kind) << bits - 8, bits=bits)
    tables = quantiser.scaled_tables(step, flat=False, bits=bits)
    ours, plain = (
        Jpeg(bpp=[1]).decode(each.write(blocks, tables)) for each in (progressive, frame)
    )
    assert np.array_equal(ours, plain)


def test_a_run_of_empty_blocks_may_be_longer_than_one_symbol_holds():
    pixels = np.full((1456, 1456), 90, "u1")
    pixels[-8:, -8:] = noisy(8, 8, "u1")
    blocks, tables = frame.transform(pixels, bits=8), np.ones((2, 64), np.int32)
    decoded = Jpeg(bpp=[1]).decode(progressive.write(blocks, tables))
    assert np.abs(decoded - pixels.astype(int)).max() <= 1


def spiht_by_the_paper(c, roots):
    """Algorithm II of Said and Pearlman, with sets as lists."""

    def offspring(i, j):
        y, x = (n - n % 2 + n % 2 * roots if max(i, j) < roots else 2 * n for n in (i, j))
        has_any = (y, x) != (i, j) and max(y, x) < len(c)
        return [(y + a, x + b) for a in (0, 1) for b in (0, 1)] * has_any

    def beyond(node):
        return [d for child in offspring(*node) for d in offspring(*child) + beyond(child)]

    def significant(nodes):
        bits.append(int(any(abs(c[node]) >= 2**n for node in nodes)))
        return bits[-1]

    def sort(node):
        if significant([node]):
            bits.append(int(c[node] < 0))
            lsp.append(node)
        else:
            lip.append(node)

    bits, lsp, lip = [], [], list(np.ndindex(roots, roots))
    lis = [("A", node) for node in lip if offspring(*node)]
    for n in range(int(np.log2(abs(c).max())), -1, -1):
        refined, waiting, lip, queue, lis = list(lsp), lip, [], lis, []
        for node in waiting:
            sort(node)
        for kind, node in queue:
            if not significant(beyond(node) + offspring(*node) * (kind == "A")):
                lis.append((kind, node))
            elif kind == "B":
                queue += [("A", child) for child in offspring(*node)]
            else:
                for child in offspring(*node):
                    sort(child)
                queue += [("B", node)] * bool(beyond(node))
        bits += [abs(c[node]) >> n & 1 for node in refined]
    return np.packbits(bits).tobytes()


@pytest.mark.parametrize(("side", "levels"), [(8, 2), (16, 2), (32, 3)])
def test_spiht_writes_the_bits_of_the_published_algorithm(side, levels):
    rng = np.random.default_rng(side)
    c = (rng.standard_cauchy((side, side)) * 3).astype(np.int32)
    trees = Trees(1, side, side, levels)
    data = encode_nodes(trees, abs(c)[None], (c < 0).astype(np.int32)[None], 10**6)
    assert data == spiht_by_the_paper(c, side >> levels)
    top = int(np.log2(abs(c).max()))
    assert np.array_equal(
        np.trunc(decode_nodes(*empty_trees(1, side, side, levels), top, data)[0]), c
    )


@settings(max_examples=40)
@given(
    rows=st.integers(1, 50),
    columns=st.integers(1, 50),
    kind=st.sampled_from(["colour", "u1", "i2"]),
    size=st.integers(20, 400),
)
def test_spiht_at_any_rate_is_the_start_of_a_stream_that_loses_nothing(rows, columns, kind, size):
    pixels, codec = noisy(rows, columns, kind), CODECS["spiht"]
    encode = codec.encoder(Image.from_array(pixels))
    whole = encode(10**6)
    assert encode(size) == whole[:size]
    assert np.array_equal(codec.decode(whole), pixels)


def test_spiht_is_near_jpeg2000(ct, radiograph):
    for image, size in ((ct, 4000), (ct, 32_000), (radiograph, 12_000)):
        ours, theirs = (
            mean_squared_error(codec.decode(codec.encode(image, size=size)), image.pixels)
            for codec in (CODECS["spiht"], CODECS["quality"])
        )
        assert 10 * np.log10(theirs / ours) > -1.5
