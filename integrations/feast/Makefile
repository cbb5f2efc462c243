# libslrf_feast. It needs an installed slrf that pkg-config finds, and writes only to OUT.

OUT ?= ../../target/feast
override OUT := $(abspath $(OUT))
PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
# A folder that holds libmkl_rt.so*. By default pip installs MKL under OUT.
MKL_DIR ?= $(OUT)/venv/lib
MKL_VERSION = 2026.2.2
# Nodes along x, y and z.
BENCH_GRID ?= 60 30 28

CFLAGS ?= -O2
WARNINGS = -Wall -Wextra -Werror
ifeq ($(origin FC),default)
FC = gfortran
endif

SLRF_LIBDIR = $(shell pkg-config --variable=libdir slrf)
SONAME = libslrf_feast.so.0
SOURCES = drivers.c matrix.c outputs.c parameters.c solve.c
CALLER = tests/caller.c tests/cases.c tests/grid.c tests/trial.c
COMPILE_CALLER = $(CC) -std=c11 $(WARNINGS) $(CFLAGS) -I. $(CALLER) -o $@
OURS = -L$(OUT) -lslrf_feast -Wl,-rpath,$(OUT)
MKL = $$(ls $(MKL_DIR)/libmkl_rt.so* | head -n 1) -Wl,--disable-new-dtags,-rpath,$(abspath $(MKL_DIR))

.PHONY: all packages install test test-alone bench
.DELETE_ON_ERROR:

all: $(OUT)/libslrf_feast.so $(OUT)/libslrf_feast.a

packages:
	@../../scripts/install-packages.sh gcc libc6-dev gfortran binutils pkg-config python3-venv

# One object whose inner names are local, so that the archive too offers FEAST's names only.
$(OUT)/slrf_feast.o: $(SOURCES) $(wildcard *.h) Makefile
	@pkg-config --print-errors --exists slrf
	@mkdir -p $(OUT)
	$(CC) -std=c11 $(WARNINGS) $(CFLAGS) -fPIC -fvisibility=hidden $(shell pkg-config --cflags slrf) -r -nostdlib $(SOURCES) -o $@
	objcopy --localize-hidden $@

$(OUT)/libslrf_feast.so: $(OUT)/slrf_feast.o
	$(CC) -shared $(LDFLAGS) $< -o $(OUT)/$(SONAME) -Wl,-z,defs,-soname,$(SONAME),-rpath,$(SLRF_LIBDIR) $(shell pkg-config --libs slrf) -lm
	ln -sf $(SONAME) $@

$(OUT)/libslrf_feast.a: $(OUT)/slrf_feast.o
	$(AR) rcs $@ $<

install: all
	install -D -m 755 -t $(DESTDIR)$(LIBDIR) $(OUT)/$(SONAME)
	ln -sf $(SONAME) $(DESTDIR)$(LIBDIR)/libslrf_feast.so
	install -m 644 -t $(DESTDIR)$(LIBDIR) $(OUT)/libslrf_feast.a
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/include slrf_feast.h
	install -d $(DESTDIR)$(LIBDIR)/pkgconfig
	sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@VERSION@|$(shell pkg-config --modversion slrf)|' \
		slrf-feast.pc.in > $(DESTDIR)$(LIBDIR)/pkgconfig/slrf-feast.pc

$(OUT)/venv/installed:
	python3 -m venv $(OUT)/venv
	$(OUT)/venv/bin/pip install -q --no-cache-dir mkl==$(MKL_VERSION)
	touch $@

CALLER_FILES = $(CALLER) $(wildcard tests/*.h) slrf_feast.h Makefile
MKL_INSTALLED = $(if $(filter $(OUT)/venv/lib,$(MKL_DIR)),$(OUT)/venv/installed)

$(OUT)/caller-slrf: $(CALLER_FILES) $(OUT)/libslrf_feast.so
	$(COMPILE_CALLER) $(OURS) -lm

$(OUT)/caller-static: $(CALLER_FILES) $(OUT)/libslrf_feast.a
	$(COMPILE_CALLER) $(OUT)/libslrf_feast.a $(shell pkg-config --libs slrf-static) -lm

$(OUT)/caller-mkl: $(CALLER_FILES) $(MKL_INSTALLED)
	@mkdir -p $(OUT)
	$(COMPILE_CALLER) $(MKL) -lm

$(OUT)/beside-mkl: tests/beside_mkl.c $(OUT)/libslrf_feast.so $(MKL_INSTALLED)
	$(CC) -std=c11 $(WARNINGS) $(CFLAGS) -I. $< -o $@ $(OURS) $(MKL) -lm

$(OUT)/caller-fortran: tests/caller.f90 $(OUT)/libslrf_feast.so
	$(FC) $(WARNINGS) $< -o $@ $(OURS)

test-alone: $(OUT)/caller-slrf $(OUT)/caller-static $(OUT)/caller-fortran
	tests/alone.sh $(OUT)

test: test-alone $(OUT)/caller-mkl $(OUT)/beside-mkl
	tests/against_mkl.sh $(OUT)

bench: $(OUT)/caller-slrf $(OUT)/caller-mkl
	@printf 'slrf: ' && $(OUT)/caller-slrf bench $(BENCH_GRID)
	@printf 'MKL:  ' && $(OUT)/caller-mkl bench $(BENCH_GRID)
