"""The generator is ours, so it gets a plain twin and tests of its distribution."""

import functools

import numpy as np
import pytest
from scipy import stats

from sdsim._engines import random
from sdsim._jit.compile import kernel
from sdsim._jit.lanes import WIDTH, load, store
from tests.processes import command, copy_source, edit, finish
from validation.harness import FAMILYWISE, ROOT, critical_z

MASK = 2**64 - 1


def plain_bits(key, study, count):
    """xoshiro256++ and SplitMix64's finaliser as their authors state them, in Python integers."""

    def mix(x):
        x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & MASK
        x = (x ^ x >> 27) * 0x94D049BB133111EB & MASK
        return x ^ x >> 31

    def rotate(x, by):
        return (x << by | x >> 64 - by) & MASK

    s = [mix(study * 0x9E3779B97F4A7C15 + int(word) & MASK) for word in key]
    for _ in range(count):
        yield rotate(s[0] + s[3] & MASK, 23) + s[0] & MASK
        t = s[1] << 17 & MASK
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= t
        s[3] = rotate(s[3], 45)


def plain_normals(bits):
    """Box–Muller by NumPy's functions, from the same single-precision uniform and angle."""
    bits = np.array(bits, np.uint64)
    uniform = ((bits >> 32).astype(np.float32) * np.float32(2**-32) + np.float32(2**-33)).astype(
        float
    )
    low = bits.astype(np.uint32).view(np.int32)
    radius, angle = (
        np.sqrt(-2 * np.log(uniform)) * np.where(low & 1, -1, 1),
        low * 2.0**-31 * np.pi / 2,
    )
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def normals(seed, studies, size, stream=0):
    return random.draw(
        random.stream_keys(seed, 0, stream + 1)[stream], np.array(studies, np.uint64), size
    )


@functools.cache
def many():
    return normals(1, range(2**16), 256)


@kernel
def transform(bits, x, out):
    for block in range(bits.size // WIDTH):
        first, second = random.box_muller(load(bits, block))
        store(out[0], block, first)
        store(out[1], block, second)
        store(out[2], block, random.log(load(x, block)))


@kernel
def chi_squares(keys, studies, df, state, out):
    for block in range(out.size // WIDTH):
        random.start(state, keys, 0, load(studies, block))
        store(out, block, random.chi_square(state, df))


@pytest.mark.parametrize("study", [0, 33, 10**11 - 1])
def test_streams_equal_the_plain_twin(study):
    key = random.stream_keys(5, 0, 1)[0]
    bits = list(plain_bits(key, study, 60))
    uniforms = random.draw(key, np.array([study], np.uint64), 60, normal=False)
    assert uniforms[0].tolist() == [((each >> 12) + 0.5) / 2**52 for each in bits]
    np.testing.assert_allclose(
        normals(5, [study], 120)[0], plain_normals(bits).ravel(), atol=2e-6, rtol=0
    )


def test_polynomials_are_as_accurate_as_their_precision():
    generator = np.random.default_rng(1)
    bits = generator.integers(0, 2**64, 2**20, np.uint64)
    bits[: 2**19] >>= generator.integers(0, 33, 2**19, np.uint64)  # the far tail too
    bits[:4] = 0, MASK, 2**31, 2**31 - 1
    x, out = np.exp(generator.uniform(-40, 10, bits.size)), np.empty((3, bits.size))
    transform(bits, x, out)
    expected = plain_normals(bits)
    error = np.abs(out[:2].T - expected).max(1)
    assert (error <= 4 * np.finfo(np.float32).eps * np.hypot(*expected.T)).all()
    assert out[0, 0] > 6.7
    np.testing.assert_allclose(out[2], np.log(x), rtol=4 * np.finfo(float).eps)


def test_moments():
    z, powers = many().ravel(), np.ones(many().size)
    for order in range(1, 9):
        powers *= z
        variance = stats.norm.moment(2 * order) - stats.norm.moment(order) ** 2
        assert abs(powers.mean() - stats.norm.moment(order)) < critical_z(8) * np.sqrt(
            variance / z.size
        )


def test_body_and_tails():
    assert (
        stats.chisquare(np.histogram(many(), stats.norm.ppf(np.linspace(0, 1, 1001)))[0]).pvalue
        > FAMILYWISE
    )
    cuts, total, counts = np.array([3.5, 4, 4.5, 5, 5.5]), 0, np.zeros((2, 5), int)
    for first in range(0, 2**20, 2**13):
        z = normals(2, range(first, first + 2**13), 256).ravel()
        far, total = z[abs(z) > cuts[0], None], total + z.size
        counts += [(far > cuts).sum(0), (far < -cuts).sum(0)]
    low, high = stats.binom.interval(1 - FAMILYWISE / counts.size, total, stats.norm.sf(cuts))
    assert ((low <= counts) & (counts <= high)).all()


NEIGHBOURS = {
    "within a pair": lambda z: (z[:, ::2], z[:, 1::2]),
    "next pair": lambda z: (z[:, :-2], z[:, 2:]),
    "next lane": lambda z: (z[:-1], z[1:]),
    "first draw of the next lane": lambda z: (z[:-1, 0], z[1:, 0]),
    "next block": lambda z: (z[:-WIDTH], z[WIDTH:]),
    "next seed": lambda z: (z, normals(2, range(len(z)), 256)),
    "next seed, previous study": lambda z: (z[1:], normals(2, range(len(z) - 1), 256)),
    "next stream": lambda z: (z, normals(1, range(len(z)), 256, stream=1)),
}


@pytest.mark.parametrize("name", NEIGHBOURS)
def test_independence(name):
    a, b = NEIGHBOURS[name](many()[: 2**14])
    for product in (a * b, (a * a - 1) * (b * b - 1) / 2):
        assert abs(product.mean()) * product.size**0.5 < critical_z(2 * len(NEIGHBOURS))


@pytest.mark.parametrize("df", [1, 2, 3, 45, 1e6])
def test_chi_square(df):
    keys, studies, (out, shifted) = (
        random.stream_keys(3, 0, 1),
        np.arange(2**19, dtype=np.uint64),
        np.empty((2, 2**19)),
    )
    chi_squares(keys, studies, float(df), random.new_state(), out)
    assert stats.kstest(out, stats.chi2(df).cdf).pvalue > FAMILYWISE / 5
    chi_squares(keys, studies + 7, float(df), random.new_state(), shifted)
    assert (out[7:] == shifted[:-7]).all()  # a study does not depend on its lane


@pytest.mark.slow
def test_the_width_of_the_lanes_changes_no_result(tmp_path):
    """The source is edited to take the other width, as no CPU can be relied on to have both."""
    lanes = copy_source(tmp_path) / "sdsim" / "_jit" / "lanes.py"
    edit(lanes, "WIDTH = _width()", f"WIDTH = {48 - WIDTH}")
    line = "power --design 2x3x3 --n 25 --cv 0.4 --nsims 1001 --per-study"
    for name, source in (("own.csv", ROOT), ("other.csv", tmp_path)):
        folder = tmp_path / name[:-4]
        folder.mkdir()
        cache = {"SDSIM_CACHE_DIR": str(folder)} if source == tmp_path else {}
        finish(command(f"{line} ../{name}", cwd=folder, source=source, env=cache))
    assert (tmp_path / "own.csv").read_text() == (tmp_path / "other.csv").read_text()


def test_the_sorting_network_sorts():
    from sdsim._models.sorting import at_ranks

    random = np.random.default_rng(1)
    for size in (*range(1, 20), 48, 100):
        values = np.where(random.random((size, 1056)) < 0.1, np.nan, random.random((size, 1056)))
        found = at_ranks(values, np.arange(size).repeat(1056).reshape(size, -1))
        assert (found == np.nan_to_num(np.sort(values, axis=0), nan=np.inf)).all()
