"""Solves a pencil with the installed package, and compares it with its closed form."""

import numpy as np
import scipy.sparse as sp
import slrf

n = 2000
modes = slrf.solve(sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n)), lowest=5)
assert modes.proved and np.allclose(modes.values, 4 * np.sin(np.arange(1, 6) * np.pi / (2 * n + 2)) ** 2, 1e-8, 0)
