"""An ordinary FEniCSx program: the modes of a clamped steel block. Usage: fenicsx.py DIAGONAL

DIAGONAL is what M gets in its Dirichlet rows. K gets 1.
"""

import sys

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import assemble_matrix
from mpi4py import MPI
from petsc4py import PETSc
from slepc4py import SLEPc

LAME, SHEAR, DENSITY = 1.2e11, 8.1e10, 7850.0

block = mesh.create_box(MPI.COMM_WORLD, [np.zeros(3), np.array([2.0, 0.3, 0.2])], [12, 3, 2])
space = fem.functionspace(block, ("Lagrange", 2, (3,)))
clamp = fem.dirichletbc(np.zeros(3), fem.locate_dofs_geometrical(space, lambda x: np.isclose(x[0], 0)), space)
u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
stress = LAME * ufl.div(u) * ufl.Identity(3) + 2 * SHEAR * ufl.sym(ufl.grad(u))
k = assemble_matrix(fem.form(ufl.inner(stress, ufl.grad(v)) * ufl.dx), [clamp])
m = assemble_matrix(fem.form(DENSITY * ufl.inner(u, v) * ufl.dx), [clamp], float(sys.argv[1]))
k.assemble()
m.assemble()

eps = SLEPc.EPS().create()
eps.setOperators(k, m)
eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
eps.setDimensions(8)
eps.getST().setType(SLEPc.ST.Type.SINVERT)
eps.setTarget(0)
eps.setFromOptions()
eps.solve()
for mode in range(eps.getConverged()):
    PETSc.Sys.Print(f"pair {eps.getEigenvalue(mode).real:.16e}")
