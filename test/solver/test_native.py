"""Compiled operations against NumPy and CasADi."""

import platform
from types import FunctionType

import casadi as ca
import numpy as np
import pytest

from mhe_ros.solver.large_stack import with_room_for
from mhe_ros.solver.native import machine_code
from mhe_ros.solver.native.blocks import (
    add_product,
    blank,
    entry,
    inverse,
    set_entry,
    symmetric_inverse,
)
from mhe_ros.solver.native.expressions import as_operation
from mhe_ros.solver.native.tables import at, load, store
from mhe_ros.solver.translator import translate

operation = None  # `run` puts one in its place.


def run(kernel, function, *arguments):
    names = {**globals(), "operation": as_operation(lambda: function)}
    return machine_code.load(translate(FunctionType(kernel.__code__, names), arguments))(*arguments)


def compiled_values(expressions, points):
    def evaluate(points, values):
        for row in range(len(points)):
            store(values, row, operation((load(points, row, 2),))[0])

    x = ca.SX.sym("x", 2)
    function = ca.Function("f", [x], [ca.vertcat(*expressions(x[0], x[1]))])
    values = np.empty((len(points), function.numel_out(0)))
    run(evaluate, function, points, values)
    return values, function.map(len(points))(points.T).full().T


def test_compiled_operations_equal_casadis():
    unary = "tan asin acos atan sinh cosh tanh asinh atanh erf exp log sqrt log1p expm1 fabs floor"
    binary = "fmod fmin fmax hypot copysign remainder power logic_and logic_or"

    def expressions(a, b):
        named = [getattr(ca, name)(a) for name in f"{unary} ceil sign logic_not".split()]
        named += [getattr(ca, name)(a, b) for name in binary.split()]
        tests = [a < b, a <= b, a == b, a != b, ca.if_else(a > 0, a, b)]
        return [*named, *tests, ca.acosh(a + 2), a**2, a**2.5, 2 * a, 1 / a, a / b, -a, a - b]

    points = np.random.default_rng(0).uniform(-1, 1, (200, 2))
    np.testing.assert_allclose(*compiled_values(expressions, points), rtol=1e-14)


def test_inline_trigonometry_equals_the_c_librarys():
    random = np.random.default_rng(0)
    special = [0.0, -0.0, 1.0, -1.0, np.pi, np.pi / 2, -np.pi / 4, 1e-300, 1e6, 1e15, np.nan]
    spread = random.normal(size=(20_000, 2)) * 10.0 ** random.uniform(-3, 7, (20_000, 1))
    points = np.vstack([spread, [(a, b) for a in special for b in special]])
    ours, theirs = compiled_values(lambda a, b: [ca.sin(a), ca.cos(a), ca.atan2(a, b)], points)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-15)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="subnormals are slow on x86 only")
def test_kernels_make_no_subnormal_numbers_and_python_still_does():
    ours, theirs = compiled_values(lambda a, b: [a * b], np.array([[1e-300, 1e-10]]))
    assert ours[0, 0] == 0 < theirs[0, 0]


def test_a_kernel_may_need_more_than_the_usual_stack():
    def corners(index):
        block = blank(1500, 1500)  # 18 MB
        set_entry(block, index, index, 1.0)
        return entry(block, 0, 0) + 2.0 * entry(block, 1499, 1499)

    kernel = with_room_for(150, machine_code.load(translate(corners, (0,))))
    assert [kernel(index) for index in (0, 1, 1499)] == [1.0, 0.0, 2.0]


def test_products_with_a_sparse_matrix_that_is_too_large_to_write_out():
    def products(table):
        row = at(table, 0)
        sparse = operation((row.v,))[0]
        row.columns = sparse.T @ row.v
        row.rows = (row.v.T @ sparse).T

    random, x = np.random.default_rng(0), ca.SX.sym("x", 48)
    matrix = random.normal(size=(48, 48)) * (random.random((48, 48)) < 0.2)
    table = np.zeros(1, [(name, float, 48) for name in ("v", "columns", "rows")])
    table["v"] = v = random.normal(size=48)
    run(products, ca.Function("sparse", [x], [ca.SX(ca.sparsify(matrix))]), table)
    np.testing.assert_allclose([table["columns"][0], table["rows"][0]], [v @ matrix] * 2)


@pytest.mark.parametrize(("n", "m"), [(1, 1), (3, 14), (7, 2), (23, 45)])
def test_the_algebra_of_blocks_equals_numpys(n, m):
    def algebra(table):
        row = at(table, 0)
        A, B, v, band = row.A, row.B, row.v, operation((row.v,))[0]
        row.products = band @ (A.T @ B) - (B.T @ A).T + (A @ band) @ B
        row.vector = A @ v + A.T @ v + band @ v - band.T @ v
        row.inverses = inverse(A) + symmetric_inverse(A @ A.T + B @ B.T)
        add_product(row.total, B.T, 2.0 * B)

    shapes = {"A": (n, n), "B": (n, m), "v": (n,), "total": (m, m)}
    shapes |= {"products": (n, m), "vector": (n,), "inverses": (n, n)}
    table, random = (
        np.zeros(1, [(k, float, s) for k, s in shapes.items()]),
        np.random.default_rng(0),
    )
    for name, shape in shapes.items():
        table[name] = random.normal(size=shape)
    A, B, v, total = (table[name][0].copy() for name in ("A", "B", "v", "total"))
    x, band = ca.SX.sym("x", n), np.diag(v) + np.eye(n, k=1)
    run(algebra, ca.Function("band", [x], [ca.diag(x) + ca.sparsify(np.eye(n, k=1))]), table)

    expected = {
        "products": band @ A.T @ B - A.T @ B + A @ band @ B,
        "vector": (A + A.T + band - band.T) @ v,
        "inverses": np.linalg.inv(A) + np.linalg.inv(A @ A.T + B @ B.T),
        "total": total + 2 * B.T @ B,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(table[name][0], values, atol=1e-10, err_msg=name)
