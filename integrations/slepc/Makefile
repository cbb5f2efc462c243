# Builds libslrf_slepc.so against the slrf and the SLEPc that pkg-config finds. Writes only to OUT.
OUT ?= ../../target/slepc
MPICC ?= mpicc
PYTHON ?= /usr/bin/python3
CFLAGS ?= -O2 -g

out := $(abspath $(OUT))
plugin := $(out)/libslrf_slepc.so
strict := -std=gnu11 -Wall -Wextra -Werror
slepc_flags = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags slepc))
slepc_libs = $(shell pkg-config --libs slepc) -lm
slrf_archive := $(filter %.a,$(shell pkg-config --silence-errors --libs slrf-static))
# Debian keeps slepc4py and petsc4py beside their libraries, off Python's path.
python_path = $(shell pkg-config --variable=prefix slepc)/lib/python3/dist-packages:$(shell \
	pkg-config --variable=prefix PETSc)/lib/python3/dist-packages
python = PYTHONPATH=$(python_path) PYTHONDONTWRITEBYTECODE=1 $(PYTHON)

.PHONY: all packages test bench
all: $(plugin)

packages:
	../../scripts/install-packages.sh gcc pkg-config libopenmpi-dev openmpi-bin libpetsc-real-dev libslepc-real-dev \
		python3-petsc4py-real python3-slepc4py-real python3-scipy

# slrf is linked in, so the plugin is one file that can be moved. PetscFinalize closes it while slrf's
# thread-local destructors are still due: hence nodelete.
$(plugin): $(wildcard src/*.[ch]) $(slrf_archive) Makefile
	@pkg-config --print-errors --exists slrf-static slepc
	@mkdir -p $(out)
	$(MPICC) $(strict) $(CFLAGS) -shared -fPIC -fvisibility=hidden $(slepc_flags) $(wildcard src/*.c) \
		$(shell pkg-config --cflags --libs slrf-static) $(slepc_libs) \
		-Wl,--exclude-libs,ALL,-z,nodelete,-z,defs $(LDFLAGS) -o $@

$(out)/membrane: tests/membrane.c
	@mkdir -p $(out)
	$(MPICC) $(strict) $(CFLAGS) $(slepc_flags) $< $(slepc_libs) $(LDFLAGS) -o $@

test: $(plugin) $(out)/membrane
	$(python) tests/test_plugin.py $(out)

bench: $(plugin)
	$(python) tests/bench.py $(out)
