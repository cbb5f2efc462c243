"""Matrices in the formats that SciPy does not write."""

from pathlib import Path

import numpy as np
import scipy.sparse as sp


def write_petsc(path, matrix, integer):
    header = [1211216, *matrix.shape, matrix.nnz]
    integers = np.concatenate([header, np.diff(matrix.indptr), matrix.indices]).astype(integer)
    Path(path).write_bytes(integers.tobytes() + matrix.data.astype(matrix.dtype.newbyteorder(">")).tobytes())


def triplets(matrix, line="{} {} {:.17e}\n"):
    entries = sp.coo_matrix(matrix)
    return "".join(line.format(*entry) for entry in zip(entries.row + 1, entries.col + 1, entries.data, strict=True))
