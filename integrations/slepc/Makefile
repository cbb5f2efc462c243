# Builds libslrf_slepc.so against the slrf and the SLEPc that pkg-config finds. Writes only to OUT.
OUT ?= ../../target/slepc
MPICC ?= mpicc
PYTHON ?= /usr/bin/python3
CFLAGS ?= -O2 -g

out := $(abspath $(OUT))
plugin := $(out)/libslrf_slepc.so
sources := $(wildcard src/*.c ../petsc/glue/*.c)
strict := -std=gnu11 -Wall -Wextra -Werror
slepc_flags = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags slepc))
slepc_libs = $(shell pkg-config --libs slepc) $(filter -L% -ldmumps -lzmumps,$(shell pkg-config --static --libs PETSc)) -lm
slrf_archive := $(filter %.a,$(shell pkg-config --silence-errors --libs slrf-static))
# Debian keeps slepc4py and petsc4py beside their libraries, off Python's path.
python_path = $(shell pkg-config --variable=prefix slepc)/lib/python3/dist-packages:$(shell \
	pkg-config --variable=prefix PETSc)/lib/python3/dist-packages
python = PYTHONPATH=$(python_path) PYTHONDONTWRITEBYTECODE=1 $(PYTHON)

# Versions and scalars from conda-forge, for test-conda. It has only some of them complex.
CONDA_BUILDS ?= 3.22-real 3.26-real 3.24-complex
CONDA_HOME ?= $(out)/conda

.PHONY: all packages test test-conda test-driver test-fenicsx run-fenicsx bench bench-conda
all: $(plugin)

packages:
	../../scripts/install-packages.sh gcc pkg-config libopenmpi-dev openmpi-bin libpetsc-real-dev libslepc-real-dev \
		python3-petsc4py-real python3-slepc4py-real python3-scipy

# slrf is linked in, so the plugin is one file that can be moved. PetscFinalize closes it while slrf's
# thread-local destructors are still due: hence nodelete.
$(plugin): $(sources) $(wildcard src/*.h ../petsc/glue/*.h) $(slrf_archive) Makefile
	@pkg-config --print-errors --exists slrf-static slepc
	@mkdir -p $(out)
	$(MPICC) $(strict) $(CFLAGS) -shared -fPIC -fvisibility=hidden -I../petsc/glue $(slepc_flags) $(sources) \
		$(shell pkg-config --cflags --libs slrf-static) $(slepc_libs) \
		-Wl,--exclude-libs,ALL,-z,nodelete,-z,defs $(LDFLAGS) -o $@

$(out)/membrane: tests/membrane.c
	@mkdir -p $(out)
	$(MPICC) $(strict) $(CFLAGS) $(slepc_flags) $< $(slepc_libs) $(LDFLAGS) -o $@

test: $(plugin) $(out)/membrane
	$(python) tests/test_plugin.py $(out)

test-conda: $(CONDA_BUILDS:%=test-conda-%) test-fenicsx

# Installs the packages $(2) as the environment $(1), and makes $(3) there. Its MPI wraps the system's compiler.
define in_conda
@command -v micromamba >/dev/null || { echo "this needs micromamba, from conda-forge"; exit 1; }
[ -d $(CONDA_HOME)/slepc-$(1) ] || micromamba create -qy -p $(CONDA_HOME)/slepc-$(1) -c conda-forge $(2) slepc4py scipy
+prefix=$(CONDA_HOME)/slepc-$(1); PATH="$$prefix/bin:$$PATH" PKG_CONFIG_PATH="$$prefix/lib/pkgconfig:$$PKG_CONFIG_PATH" \
	OMPI_CC=$(shell command -v $(CC)) MPICH_CC=$(shell command -v $(CC)) \
	$(MAKE) --no-print-directory $(3) OUT=$(out)/$(1) PYTHON=$$prefix/bin/python
endef

test-conda-%:
	$(call in_conda,$*,'slepc=$(subst -,.*=,$*)*',test test-driver)

test-driver:
	$(MAKE) --no-print-directory -C ../petsc test

test-fenicsx:
	$(call in_conda,fenicsx,fenics-dolfinx 'slepc=*=real*',run-fenicsx)

run-fenicsx: $(plugin)
	XDG_CACHE_HOME=$(out)/cache $(python) tests/test_fenicsx.py $(out)

bench-conda:
	$(call in_conda,3.26-real,'slepc=3.26.*=real*',bench)

bench: $(plugin)
	$(python) tests/bench.py $(out)
