"""Random numbers, on lanes.

Every study has its own xoshiro256++ generator (Blackman and Vigna, "Scrambled linear
pseudorandom number generators"), started from the seed, a stream number and the study's index.
A study is therefore the same on any thread, in any chunk and on any machine of a cluster.
"""

import math

import numpy as np

from sdsim._jit.blocks import aligned, padded
from sdsim._jit.compile import inline, kernel, routine
from sdsim._jit.functions import LN2, log, polynomial
from sdsim._jit.lanes import (
    SLICES,
    WIDTH,
    Lanes,
    convert,
    count,
    fma,
    full,
    halves,
    join,
    load,
    load_slice,
    parted,
    stash,
    store,
    unstash,
    view,
)

State = tuple[Lanes, Lanes, Lanes, Lanes]

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_ROOT_HALF_32 = int(np.float32(math.sqrt(0.5)).view(np.int32))

# Chebyshev interpolants, highest power first, as accurate as float32 can hold:
# −2 ln(1 + f) / f for f in √½ − 1 .. √2 − 1; sin(πx/2) / x and cos(πx/2), both in x², for |x| ≤ 1.
_LOG = (
    -0.17066626, 0.28538516, -0.29954803, 0.33155987, -0.39911866,
    0.50002706, -0.66668385, 0.99999994, -2.0,
)  # fmt: skip
_SIN = (0.0001516717, -0.0046741436, 0.07968992, -0.6459638, 1.5707964)
_COS = (0.0008581345, -0.020810515, 0.25365067, -1.2336982, 0.99999994)


def stream_keys(seed: int, family: int, streams: int, metric: int = 0) -> np.ndarray:
    """Four words for each stream. Asking for more streams leaves the first ones as they are."""
    sequence = np.random.SeedSequence(seed, spawn_key=(family, metric) if metric else (family,))
    return sequence.generate_state(4 * streams, np.uint64).reshape(streams, 4)


def new_state() -> np.ndarray:
    return aligned(4, WIDTH, dtype=np.uint64)


@inline
def _mix(x: Lanes) -> Lanes:
    """The SplitMix64 finaliser: a bijection in which every input bit reaches every output bit."""
    x = (x ^ (x >> 30)) * _MIX[0]
    x = (x ^ (x >> 27)) * _MIX[1]
    return x ^ (x >> 31)


@inline
def start(state: np.ndarray, keys: np.ndarray, stream: int, studies: Lanes) -> None:
    """Set state[4, WIDTH] for these studies from the four words keys[stream]."""
    for word in range(4):
        store(state, word, _mix(studies * _GOLDEN + keys[stream, word]))


@inline
def _read(state: np.ndarray) -> State:
    return load(state, 0), load(state, 1), load(state, 2), load(state, 3)


@inline
def _write(state: np.ndarray, words: State) -> None:
    store(state, 0, words[0])
    store(state, 1, words[1])
    store(state, 2, words[2])
    store(state, 3, words[3])


@inline
def _rotate(x: Lanes, by: int) -> Lanes:
    return (x << by) | (x >> (64 - by))


@inline
def _step(words: State) -> tuple[Lanes, State]:
    """64 random bits, and the next state."""
    a, b, c, d = words
    ac, bd = a ^ c, b ^ d
    return _rotate(a + d, 23) + a, (a ^ bd, b ^ ac, ac ^ (b << 17), _rotate(bd, 45))


@inline
def _uniform(bits: Lanes) -> Lanes:
    """Strictly between 0 and 1: 52 bits fill the mantissa of a float64 in [1, 2)."""
    return view((bits >> 12) | 0x3FF0000000000000, np.float64) - (1 - 2.0**-53)


@inline
def _radius_squared(bits: Lanes) -> Lanes:
    """−2 ln U in float32 from 32 bits, through the split that `log` uses. Its root reaches 6.76."""
    uniform = fma(convert(view(bits, np.uint32), np.float32), 2.0**-32, 2.0**-33)
    offset = view(uniform, np.int32) - _ROOT_HALF_32
    f = view((offset & (2**23 - 1)) + _ROOT_HALF_32, np.float32) - 1.0
    return fma(convert(offset >> 23, np.float32), -2 * LN2, f * polynomial(f, _LOG))


@inline
def _on_circle(radius_squared: Lanes, bits: Lanes) -> tuple[Lanes, Lanes]:
    """32 bits, as a signed number, give an angle on the right half; the last mirrors it."""
    radius = view(view(np.sqrt(radius_squared), np.int32) ^ (bits << 31), np.float32)
    x = convert(bits, np.float32) * 2.0**-31
    cosine, sine = polynomial(x * x, _COS), x * polynomial(x * x, _SIN)
    return convert(radius * cosine, np.float64), convert(radius * sine, np.float64)


@inline
def box_muller(bits: Lanes) -> tuple[Lanes, Lanes]:
    """Two independent standard normals from 64 bits."""
    low, high = halves(bits)
    return _on_circle(_radius_squared(high), low)


# While normals are made, each row of float64 lends its first half to a run of 32-bit lanes.
@inline
def _lent(out: np.ndarray, row: int, dtype: object) -> Lanes:
    return unstash(out, 2 * row, dtype)


@inline
def _fill_bits(state: np.ndarray, out: np.ndarray, rows: int) -> None:
    for part in range(SLICES):
        words = (
            load_slice(state, part),
            load_slice(state, SLICES + part),
            load_slice(state, 2 * SLICES + part),
            load_slice(state, 3 * SLICES + part),
        )
        for row in range(0, rows, 2):
            bits, words = _step(words)
            low, high = halves(bits)
            stash(out, 2 * row * SLICES + part, high)
            stash(out, 2 * (row + 1) * SLICES + part, low)
        for word in range(4):
            stash(state, word * SLICES + part, words[word])


@inline
def _transform_four_rows_at_a_time(out: np.ndarray, rows: int) -> None:
    for row in range(0, rows, 4):
        bits = join(_lent(out, row, np.int32), _lent(out, row + 2, np.int32))
        this, following = parted(_radius_squared(bits))
        stash(out, 2 * row, this)
        stash(out, 2 * (row + 2), following)
    for row in range(0, rows, 4):
        squared = join(_lent(out, row, np.float32), _lent(out, row + 2, np.float32))
        angle = join(_lent(out, row + 1, np.int32), _lent(out, row + 3, np.int32))
        first, second = _on_circle(squared, angle)
        for half in range(2):
            store(out, row + 2 * half, parted(first)[half])
            store(out, row + 2 * half + 1, parted(second)[half])


@routine
def fill_normals(state: np.ndarray, out: np.ndarray, rows: int) -> None:
    """Fill out[:rows, WIDTH]. Normals come in pairs, so an odd number writes one row more.

    This is `box_muller` in three short loops. In one long loop the CPU cannot overlap the
    iterations, which takes 40% more time. Without AVX-512, it overlaps more of two pairs at once.
    """
    _fill_bits(state, out, rows)
    done = 0
    if SLICES > 1:
        done = rows // 4 * 4
        _transform_four_rows_at_a_time(out, done)
    for row in range(done, rows, 2):
        stash(out, 2 * row, _radius_squared(_lent(out, row, np.int32)))
    for row in range(done, rows, 2):
        first, second = _on_circle(_lent(out, row, np.float32), _lent(out, row + 1, np.int32))
        store(out, row, first)
        store(out, row + 1, second)


@routine
def fill_uniforms(state: np.ndarray, out: np.ndarray, rows: int) -> None:
    words = _read(state)
    for row in range(rows):
        bits, words = _step(words)
        store(out, row, _uniform(bits))
    _write(state, words)


@inline
def chi_square(state: np.ndarray, df: float) -> Lanes:
    """Marsaglia and Tsang, "A simple method for generating gamma variables". df is whole."""
    d = df / 2 - 1 / 3
    result = full(0.0)
    pending = full(True)
    while count(pending, WIDTH):
        old = _read(state)
        bits, words = _step(old)
        z = box_muller(bits)[0]
        bits, words = _step(words)
        # A finished lane stands still, so that no study depends on its neighbours.
        for word in range(4):
            store(state, word, np.where(pending, words[word], old[word]))
        if df == 1:
            return z * z
        root, uniform = fma(z, 1 / math.sqrt(9 * d), 1.0), _uniform(bits)
        v, square = root * root * root, z * z
        # The test's right side is at least −z⁴/(108 d min(root, 1)), which mostly spares its logs.
        accept = (1.0 - 1e-8 - uniform) * np.minimum(root, 1.0) > square * square * (1 / 108 / d)
        accept &= root > 0.0
        if count(pending & ~accept, WIDTH):
            accept = (root > 0.0) & (log(uniform) < 0.5 * z * z + d * (1.0 - v + log(v)))
        result = np.where(pending, 2 * d * v, result)
        pending &= ~accept
    return result


@kernel
def _draw(
    keys: np.ndarray,
    studies: np.ndarray,
    normal: bool,
    state: np.ndarray,
    buffer: np.ndarray,
    out: np.ndarray,
) -> None:
    for block in range(studies.size // WIDTH):
        start(state, keys, 0, load(studies, block))
        for first in range(0, len(out), len(buffer)):
            rows = min(len(buffer), len(out) - first)
            if normal:
                fill_normals(state, buffer, rows)
            else:
                fill_uniforms(state, buffer, rows)
            for row in range(rows):
                store(out[first + row], block, load(buffer, row))


def draw(key: np.ndarray, studies: np.ndarray, size: int, *, normal: bool = True) -> np.ndarray:
    """The first `size` normals, or uniforms, of one stream, as [study, number]."""
    whole = padded(studies)
    out = aligned(size, whole.size)
    _draw(key.reshape(1, 4), whole, normal, new_state(), aligned(48, WIDTH), out)
    return out.T[: studies.size]
