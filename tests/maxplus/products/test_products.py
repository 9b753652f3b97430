import multiprocessing
import os
import platform
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_array_equal

from maxplus import LimitError, Matrix, MaxPlusError, matmul, matmul_argmax
from tests.maxplus.reference import E, broadcast_product, sparse


def random(shape, dtype=np.float64, seed=0, absent=0.3, top=0.0):
    generator = np.random.default_rng([seed, *shape])
    array = generator.normal(size=shape).astype(dtype)
    array[generator.random(shape) < absent] = E
    array[generator.random(shape) < top] = np.inf
    return array


SHAPES = [
    *[(1, 1, 1), (3, 0, 4), (0, 3, 4), (3, 4, 0), (2, 3, 5), (16, 16, 16), (17, 33, 47)],
    *[(9, 600, 35), (70, 40, 530), (193, 257, 131), (2100, 1500, 1), (1, 700, 300)],
    *[(50, 60, 5), (50, 60, 12), (8, 8, 8), (20, 20, 257), (3000, 100, 17), (40, 2000, 70)],
]


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(("rows", "inner", "columns"), SHAPES)
def test_floats_of_awkward_sizes_with_both_infinities(rows, inner, columns, dtype):
    a = random((rows, inner), dtype, 1, top=0.2 / (inner + 1))
    b = random((inner, columns), dtype, 2, top=0.2 / (inner + 1))
    expected = broadcast_product(a, b)
    assert_array_equal(matmul(a, b), expected, strict=True)
    assert_array_equal(np.asarray(Matrix(a) @ b), expected, strict=True)


def test_any_memory_layout():
    base = random((80, 80))
    frozen = base[:40, :40].copy()
    frozen.flags.writeable = False
    views = [base[::2, ::2], base[:40, :40].T, base[39::-1, 40:], np.asfortranarray(frozen)]
    views += [frozen, np.broadcast_to(base[0, :40], (40, 40)), frozen.astype(">f8")]
    for a in views:
        for b in views:
            assert_array_equal(matmul(a, b), broadcast_product(a, b))


@pytest.mark.parametrize("size", [1, 3, 16, 37, 300])
def test_nan_is_refused_wherever_it_is(size):
    for side in range(2):
        for place in {(0, 0), (size - 1, size - 1), (size // 2, size // 3)}:
            factors = [np.full((size, size), E), np.full((size, size), E)]
            factors[side][place] = np.nan
            with pytest.raises(
                MaxPlusError, match=rf"{'ab'[side]}\[{place[0]}, {place[1]}\] is NaN"
            ):
                matmul(*factors)


def test_nan_is_refused_in_other_containers():
    for bad in ([[Fraction(1), np.nan]], scipy.sparse.csr_array([[1, np.nan]])):
        with pytest.raises(MaxPlusError, match="NaN"):
            matmul(bad, [0, 0])


@pytest.mark.parametrize(
    ("left", "right"),
    [
        *[((5,), (5,)), ((5,), (5, 3)), ((4, 5), (5,)), ((7, 2, 2), (7, 2, 2)), ((5,), (3, 5, 2))],
        *[((3, 1, 20, 9), (4, 9, 21)), ((6, 4, 5), (5,)), ((2, 150, 150), (150, 150))],
        ((0, 2, 2), (2, 2)),
    ],
)
def test_vectors_and_stacks_follow_numpy(left, right):
    a, b = random(left, seed=1), random(right, seed=2)
    shape = (np.zeros(left) @ np.zeros(right)).shape
    rows, columns = np.atleast_2d(a), b[:, None] if b.ndim == 1 else b
    expected = broadcast_product(rows, columns).reshape(shape)
    assert_array_equal(matmul(a, b), expected, strict=True)
    tracked = matmul_argmax(a, b)
    assert_array_equal(tracked.product, expected, strict=True)
    argmax = (rows[..., None] + columns[..., None, :, :]).argmax(axis=-2).reshape(shape)
    assert_array_equal(tracked.argmax, np.where(expected > E, argmax, -1))


def test_argmax_takes_the_first_of_a_tie_exactly():
    big = 10**30
    assert matmul_argmax([[1, 2, 2]], [0, 0, 0]).argmax.tolist() == [1]
    assert matmul_argmax([[big, big + 1, big + 1], [E] * 3], [0] * 3).argmax.tolist() == [1, -1]


def test_integers_never_wrap():
    least = np.iinfo(np.int64).min
    a = np.array([[least, -5], [least, least]])
    assert_array_equal(matmul(a, a), np.full((2, 2), least), strict=True)
    assert matmul(a, [[0.5], [0.5]]).tolist() == [[-4.5], [E]]
    for dtype in (np.int8, np.uint8, np.int32, np.int64, np.uint64):
        most = np.iinfo(dtype).max
        assert matmul(np.array([[most]], dtype), np.array([[most]], dtype)).item() == 2 * most
    assert matmul([[-(2**62)]], [[-(2**62)]]).item() == -(2**63)
    assert matmul([[-(2**62)]], [[-(2**62)]]).dtype == object
    assert matmul([[2**53 + 1, E]], [[2], [E]]).item() == 2**53 + 3
    assert matmul([[10**400, E]], [[1], [np.inf]]).item() == 10**400 + 1


@pytest.mark.filterwarnings("ignore:.* stores zeros")
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "dia"])
def test_a_stored_zero_is_a_number(form):
    grid = [[0, E], [E, 0]]
    a = scipy.sparse.dia_array(([[0.0, 0.0]], [0]), (2, 2)) if form == "dia" else sparse(grid, form)
    assert Matrix(a) == grid
    assert matmul(a, a).nnz == Matrix(a).to_sparse().nnz == 2
    assert matmul(a, [3, 4]).tolist() == matmul([3, 4], a).tolist() == [3, 4]


def test_repeated_sparse_entries_are_parallel_arcs():
    coo = scipy.sparse.coo_array(([1.0, 5.0, E], ([0, 0, 0], [0, 0, 1])), (2, 2))
    csr = scipy.sparse.csr_array(([1.0, 5.0], [0, 0], [0, 2, 2]), (2, 2))
    for a in (coo, csr):
        assert Matrix(matmul(a, a)) == [[10, E], [E, E]]
        assert Matrix(a).to_sparse().nnz == 1
    assert csr.data.tolist() == [1, 5]


@pytest.mark.parametrize("absent", [0.5, 0.98, 1])
def test_sparse_products(absent):
    a, b = random((150, 120), absent=absent, top=0.001), random((120, 170), absent=absent)
    expected = broadcast_product(a, b)
    found = matmul(sparse(a), sparse(b, "csc"))
    assert found.nnz == (expected > E).sum()
    for result in (Matrix(found), matmul(sparse(a), b), matmul(a, sparse(b))):
        assert_array_equal(np.asarray(result), expected)


def test_results_past_the_limits_are_refused():
    with pytest.raises(LimitError):
        matmul(np.zeros((10**5, 1)), np.zeros((1, 10**5)))
    big = scipy.sparse.csr_array([[2**62]])
    with pytest.raises(LimitError):
        matmul(big, big)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_after_a_fork():
    a = random((200, 200))
    expected = matmul(a, a)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(matmul, (a, a)).get(timeout=60), expected)


def test_several_threads_at_once():
    a = random((200, 200))
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(lambda _: matmul(a, a), range(4)):
            assert_array_equal(found, broadcast_product(a, a))


ON_ANOTHER_CPU = """
import numpy as np
from maxplus import matmul
from maxplus._products.dense.blocked import multiply_block
for dtype in (np.float64, np.float32):
    a, b = (np.random.default_rng(0).random(shape, dtype) for shape in ((45, 300), (300, 77)))
    a[:, 7], b[7], a[3, 3] = -np.inf, np.inf, np.inf
    assert np.array_equal(matmul(a, b), np.fmax.reduce(a[:, :, None] + b, axis=1))
print(*multiply_block.inspect_asm().values())
"""


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names x86 targets")
@pytest.mark.parametrize(
    ("cpu", "features", "register"), [("haswell", "+avx,+avx2,+fma", "ymm"), ("generic", "", "xmm")]
)
def test_other_cpus_get_right_and_vectorised_code(cpu, features, register, tmp_path):
    from llvmlite.binding import get_host_cpu_features

    if features and not get_host_cpu_features().get("avx2"):
        pytest.skip("this CPU cannot run AVX2")
    settings = {"CPU_NAME": cpu, "CPU_FEATURES": features, "CACHE_DIR": str(tmp_path)}
    environment = os.environ | {f"NUMBA_{name}": value for name, value in settings.items()}
    assembly = subprocess.check_output(
        [sys.executable, "-W", "ignore", "-c", ON_ANOTHER_CPU], env=environment, text=True
    )
    for maximum in ("maxpd", "maxps"):
        assert sum(maximum in line and register in line for line in assembly.splitlines()) >= 16
    assert "zmm" not in assembly
