# Builds slrf-petsc against the slrf and the PETSc that pkg-config finds. Writes only to OUT.
OUT ?= ../../target/petsc
MPICC ?= mpicc
PYTHON ?= /usr/bin/python3
CFLAGS ?= -O2 -g

out := $(abspath $(OUT))
sources := $(wildcard src/*.c glue/*.c)
petsc_libs = $(shell pkg-config --libs PETSc) $(filter -L% -ldmumps -lzmumps,$(shell pkg-config --static --libs PETSc)) -lm
slrf_archive := $(filter %.a,$(shell pkg-config --silence-errors --libs slrf-static))

.PHONY: all packages test bench
all: $(out)/slrf-petsc

packages:
	../../scripts/install-packages.sh gcc pkg-config libopenmpi-dev openmpi-bin libpetsc-real-dev python3-scipy

$(out)/slrf-petsc: $(sources) $(wildcard src/*.h glue/*.h) $(slrf_archive) Makefile
	@pkg-config --print-errors --exists slrf-static PETSc
	@mkdir -p $(out)
	$(MPICC) -std=gnu11 -Wall -Wextra -Werror $(CFLAGS) -Iglue $(patsubst -I%,-isystem %,$(shell pkg-config --cflags PETSc)) $(sources) \
		$(shell pkg-config --cflags --libs slrf-static) $(petsc_libs) $(LDFLAGS) -o $@

# The scripts take their models and their way of starting ranks from the tests of the SLEPc plugin.
test bench: $(out)/slrf-petsc
	PYTHONPATH=../slepc/tests $(PYTHON) -B tests/$@_driver.py $< $(shell pkg-config --variable=prefix slrf-static)/bin/slrf
