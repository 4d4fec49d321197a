"""Gaussian elimination from the tail of a string to its head, for many values of s at once.

In a long string that looks both ways, the vehicles' motions differ by many orders of magnitude.
Rows are never exchanged here, so the rounding errors do not depend on those magnitudes.
"""

from collections import defaultdict
from typing import Any

from numpy.typing import NDArray

#: A matrix's entries by row and then by column, without zeros. Each has a value for each s.
Rows = dict[int, dict[int, NDArray[Any]]]


def eliminate(rows: Rows) -> dict[int, NDArray[Any]]:
    """Remove all entries above the diagonal from `rows`, and take out and return the diagonal.

    Columns without a row, such as a right side, are carried along.
    """
    above = defaultdict(set)
    for index, row in rows.items():
        for column in row:
            above[column].add(index)
    pivots = {}
    for index in sorted(rows, reverse=True):
        pivots[index] = rows[index].pop(index)
        for other in (other for other in above[index] if other < index):
            factor = rows[other].pop(index) / pivots[index]
            for column, value in rows[index].items():
                rows[other][column] = rows[other].get(column, 0.0) - factor * value
                above[column].add(other)
    return pivots
