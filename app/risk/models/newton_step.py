"""The small dense linear algebra of the optimiser. Written as loops, which compile far faster than LAPACK's.

Curvature is the negative Hessian, kept positive definite. The feasible region is normals @ x <= limits.
"""

import math

import numpy as np

from app.risk.base import FloatArray
from app.risk.compiled import kernel

Region = tuple[FloatArray, FloatArray]


@kernel
def cholesky(matrix: FloatArray, lower: FloatArray) -> bool:
    """Write the factor into `lower`, and say whether the matrix is safely positive definite."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for m in range(j):
                rest -= lower[i, m] * lower[j, m]
            if j < i:
                lower[i, j] = rest / lower[j, j]
            elif rest > 1e-12 * abs(matrix[i, i]):
                lower[i, i] = math.sqrt(rest)
            else:
                return False
    return True


@kernel
def make_positive_definite(matrix: FloatArray) -> None:
    """Symmetrise, and reflect negative eigenvalues, so that a Newton step climbs away from a saddle."""
    size = len(matrix)
    scale = np.empty(size)
    vectors = np.empty((size, size))
    for i in range(size):
        scale[i] = math.sqrt(abs(matrix[i, i]) + 1e-3)
        for j in range(i):
            matrix[i, j] = matrix[j, i] = 0.5 * (matrix[i, j] + matrix[j, i])
    if cholesky(matrix, vectors):
        return
    for i in range(size):
        for j in range(size):
            matrix[i, j] /= scale[i] * scale[j]
            vectors[i, j] = 1.0 if i == j else 0.0
    for _ in range(20):
        rotations = 0
        for i in range(size):
            for j in range(i):
                if not abs(matrix[i, j]) > 1e-8:
                    continue
                rotations += 1
                ratio = (matrix[j, j] - matrix[i, i]) / (2.0 * matrix[i, j])
                tangent = math.copysign(1.0, ratio) / (abs(ratio) + math.sqrt(1.0 + ratio * ratio))
                cos = 1.0 / math.sqrt(1.0 + tangent * tangent)
                sin = tangent * cos
                for m in range(size):
                    a, b = matrix[m, i], matrix[m, j]
                    matrix[m, i], matrix[m, j] = cos * a - sin * b, sin * a + cos * b
                    a, b = vectors[m, i], vectors[m, j]
                    vectors[m, i], vectors[m, j] = cos * a - sin * b, sin * a + cos * b
                for m in range(size):
                    a, b = matrix[i, m], matrix[j, m]
                    matrix[i, m], matrix[j, m] = cos * a - sin * b, sin * a + cos * b
        if rotations == 0:
            break
    for m in range(size):
        root = math.sqrt(max(abs(matrix[m, m]), 1e-7))
        for i in range(size):
            vectors[i, m] *= root * scale[i]
    for i in range(size):
        for j in range(size):
            total = 0.0
            for m in range(size):
                total += vectors[i, m] * vectors[j, m]
            matrix[i, j] = total


@kernel
def update_curvature(
    curvature: FloatArray, step: FloatArray, length: float, before: FloatArray, after: FloatArray
) -> None:
    """Powell's damped BFGS update, from the gradients before and after a move of length x step."""
    size = len(step)
    expected, observed = np.empty(size), np.empty(size)
    expected_bend, observed_bend = 0.0, 0.0
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += curvature[i, j] * step[j]
        expected[i], observed[i] = total, (before[i] - after[i]) / length
        expected_bend += expected[i] * step[i]
        observed_bend += observed[i] * step[i]
    if not (expected_bend > 0.0 and math.isfinite(observed_bend)):
        return
    if observed_bend < 0.2 * expected_bend:
        weight = 0.8 * expected_bend / (expected_bend - observed_bend)
        for i in range(size):
            observed[i] = weight * observed[i] + (1.0 - weight) * expected[i]
        observed_bend = 0.2 * expected_bend
    for i in range(size):
        gained, lost = observed[i] / observed_bend, expected[i] / expected_bend
        for j in range(i + 1):
            curvature[i, j] += gained * observed[j] - lost * expected[j]
            curvature[j, i] = curvature[i, j]


@kernel
def is_inside(region: Region, x: FloatArray) -> bool:
    normals, limits = region
    for row in range(len(limits)):
        total = 0.0
        for i in range(len(x)):
            total += normals[row, i] * x[i]
        if not total <= limits[row] + 1e-11:
            return False
    return True


@kernel
def newton_step(
    curvature: FloatArray, gradient: FloatArray, x: FloatArray, region: Region, step: FloatArray
) -> float:
    """Write the feasible step that maximises g'd - d'Cd/2, and return that gain; NaN if C is singular.

    A primal active-set method. Each round solves the problem with the held constraints as equalities, by
    eliminating the bordered system [[C, A'], [A, 0]], then moves as far that way as the others allow.
    """
    normals, limits = region
    size = len(x)
    factor = np.empty((2 * size, 2 * size))
    solution = np.empty(2 * size)
    held = np.empty(size, np.int64)
    count = 0
    if not cholesky(curvature, factor):
        return math.nan
    for i in range(size):
        step[i] = 0.0
    for _ in range(6 * size):
        # The bordered matrix is F S F', where S is 1 on the first `size` rows and -1 on the rest.
        total_size = size + count
        for i in range(size, total_size):
            for j in range(i + 1):
                rest = normals[held[i - size], j] if j < size else 0.0
                for m in range(j):
                    rest -= factor[i, m] * factor[j, m] * (1.0 if m < size else -1.0)
                if j < i:
                    factor[i, j] = rest / (factor[j, j] if j < size else -factor[j, j])
                else:
                    factor[i, i] = math.sqrt(max(-rest, 1e-30))
        for i in range(total_size):
            rest = gradient[i] if i < size else 0.0
            for m in range(size if i < size else 0):
                rest -= curvature[i, m] * step[m]
            for m in range(i):
                rest -= factor[i, m] * solution[m]
            solution[i] = rest / factor[i, i]
        for i in range(total_size - 1, -1, -1):
            rest = solution[i] if i < size else -solution[i]
            for m in range(i + 1, total_size):
                rest -= factor[m, i] * solution[m]
            solution[i] = rest / factor[i, i]

        length, blocker = 1.0, -1
        for row in range(len(limits) if count < size else 0):
            approach, slack = 0.0, limits[row]
            for i in range(size):
                # The margin keeps out a constraint that the held ones imply, but for rounding.
                approach += normals[row, i] * solution[i] - 1e-9 * abs(normals[row, i] * solution[i])
                slack -= normals[row, i] * (x[i] + step[i])
            for i in range(count):
                approach = 0.0 if held[i] == row else approach
            if approach > 1e-12 and max(slack, 0.0) < length * approach:
                length, blocker = max(slack, 0.0) / approach, row
        for i in range(size):
            step[i] += length * solution[i]
        if blocker >= 0:
            held[count] = blocker
            count += 1
            continue
        lowest, released = -1e-9, -1
        for i in range(count):
            if solution[size + i] < lowest:
                lowest, released = solution[size + i], i
        if released < 0:
            break
        count -= 1
        held[released] = held[count]

    gain = 0.0
    for i in range(size):
        gain += gradient[i] * step[i]
        for j in range(size):
            gain -= 0.5 * step[i] * curvature[i, j] * step[j]
    return gain
