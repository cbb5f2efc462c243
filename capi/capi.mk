# The C library, its installation, and the C, Fortran and MPI tests. Run make in the repository's root.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
PROFILE ?= release
CARGO ?= cargo
CARGO_TARGET_DIR ?= target
# More arguments for the cargo build of the library.
LIB_FLAGS ?=
LIBRARY = --workspace --exclude slrf-python $(if $(PURE_RUST),--features pure-rust)
# The tests build the Python module along, so that slrf is compiled once.
WORKSPACE ?= $(LIBRARY)

# Debian packages that test-c and test-mpi need.
C_PACKAGES = binutils g++ gfortran cmake pkg-config valgrind libopenblas-serial-dev
MPI_PACKAGES = openmpi-bin libopenmpi-dev libpetsc-real-dev libclang-dev

CAPI_VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' capi/Cargo.toml)
CAPI_SONAME = libslrf.so.0
CAPI_OUT = $(CARGO_TARGET_DIR)/$(CARGO_BUILD_TARGET:%=%/)$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))
CAPI_PREFIX = $(abspath $(PREFIX))
CAPI_LIBDIR = $(abspath $(LIBDIR))
CBINDGEN_VERSION = 0.29.4
CBINDGEN_ROOT = $(CARGO_TARGET_DIR)/cbindgen-$(CBINDGEN_VERSION)
CBINDGEN = $(CBINDGEN_ROOT)/bin/cbindgen
CBINDGEN_RUN = $(CBINDGEN) --quiet --config capi/cbindgen.toml capi/src/lib.rs
FORTRAN_CONSTANTS = awk -f capi/fortran-constants.awk include/slrf.h include/slrf.f90

.PHONY: lib install header header-check test-c test-cmake test-released test-mpi bench-c

# The whole workspace, so that the command line and the library share one build of slrf.
lib:
	@mkdir -p $(CAPI_OUT)
	$(CARGO) build --profile $(PROFILE) $(WORKSPACE) $(LIB_FLAGS) --message-format=json-render-diagnostics >$(CAPI_OUT)/libslrf.json
	capi/link.sh $(CAPI_OUT)/libslrf.json $(CAPI_OUT) $(CAPI_SONAME)

capi_fill = sed -e 's|@PREFIX@|$(CAPI_PREFIX)|; s|@LIBDIR@|$(CAPI_LIBDIR)|; s|@VERSION@|$(CAPI_VERSION)|' \
	-e 's|@SONAME@|$(CAPI_SONAME)|' -e "s|@LIBS@|$$(cat $(CAPI_OUT)/libslrf.libs)|" \
	-e "s|@INCLUDE_FROM_LIB@|$$(realpath -ms --relative-to=$(CAPI_LIBDIR) $(CAPI_PREFIX)/include)|" \
	capi/package/$(1).in | install -Dm644 /dev/stdin "$(DESTDIR)$(CAPI_LIBDIR)/$(2)/$(1)"

install: lib
	$(if $(word 2,$(PREFIX)),$(error PREFIX must not contain spaces))
	install -Dm755 -t "$(DESTDIR)$(CAPI_PREFIX)/bin" $(CAPI_OUT)/slrf
	install -Dm644 -t "$(DESTDIR)$(CAPI_PREFIX)/include" include/slrf.h include/slrf.f90
	install -Dm644 -t "$(DESTDIR)$(CAPI_LIBDIR)" $(CAPI_OUT)/libslrf.a
	install -m755 $(CAPI_OUT)/libslrf.so "$(DESTDIR)$(CAPI_LIBDIR)/libslrf.so.$(CAPI_VERSION)"
	ln -sf libslrf.so.$(CAPI_VERSION) "$(DESTDIR)$(CAPI_LIBDIR)/$(CAPI_SONAME)"
	ln -sf $(CAPI_SONAME) "$(DESTDIR)$(CAPI_LIBDIR)/libslrf.so"
	install -Dm644 -t "$(DESTDIR)$(CAPI_PREFIX)/share/doc/slrf" LICENSE-MIT LICENSE-APACHE
	CARGO="$(CARGO)" capi/licenses.sh "$(DESTDIR)$(CAPI_PREFIX)/share/doc/slrf/third-party" $(LIBRARY)
	@$(call capi_fill,slrf.pc,pkgconfig)
	@$(call capi_fill,slrf-static.pc,pkgconfig)
	@$(call capi_fill,slrfConfig.cmake,cmake/slrf)
	install -Dm644 -t "$(DESTDIR)$(CAPI_LIBDIR)/cmake/slrf" capi/package/slrfFortran.cmake
	@$(call capi_fill,slrfConfigVersion.cmake,cmake/slrf)

# Unoptimised, it builds in a fraction of the time.
$(CBINDGEN):
	CARGO_PROFILE_DEV_DEBUG=false $(CARGO) install --quiet --locked --debug --root $(CBINDGEN_ROOT) \
		--target-dir $(CBINDGEN_ROOT)/build --version $(CBINDGEN_VERSION) cbindgen

header: $(CBINDGEN)
	$(CBINDGEN_RUN) --output include/slrf.h
	module=$$($(FORTRAN_CONSTANTS)) && printf '%s\n' "$$module" >include/slrf.f90

header-check: $(CBINDGEN)
	$(CBINDGEN_RUN) | diff -u include/slrf.h - || { echo "include/slrf.h is stale: run make header"; exit 1; }
	$(FORTRAN_CONSTANTS) | diff -u include/slrf.f90 - || { echo "include/slrf.f90 is stale: run make header"; exit 1; }

# Installs into a temporary prefix outside the checkout, and gives it to a script.
capi_with_prefix = prefix=$$(mktemp -d) && trap 'rm -rf "$$prefix"' EXIT && \
	$(MAKE) -s -f $(firstword $(MAKEFILE_LIST)) install PREFIX="$$prefix" LIBDIR="$$prefix/lib" DESTDIR= && \
	CARGO="$(CARGO)" $(1) "$$prefix"

test-c:
	+@$(call capi_with_prefix,tests/c/run.sh)

# A project that fetches slrf, with our libraries and with the plain one. It shares this build.
test-cmake: lib
	@set -e; build=$$(mktemp -d); trap 'rm -rf "$$build"' EXIT; for plain in OFF ON; do \
		cmake -S examples/fetch_content -B $$build/$$plain --log-level=WARNING -DSLRF_PLAIN=$$plain \
			-DSLRF_CARGO_TARGET_DIR=$(abspath $(CARGO_TARGET_DIR)) -DSLRF_CARGO_FLAGS='$(WORKSPACE) $(LIB_FLAGS)'; \
		MAKEFLAGS=-s cmake --build $$build/$$plain; \
		ctest --test-dir $$build/$$plain --output-on-failure --no-tests=error; \
	done

test-released:
	+@$(call capi_with_prefix,tests/released/run.sh)

test-mpi:
	+@$(call capi_with_prefix,tests/mpi/run.sh)

# The time of one solve through C and through Rust. Run it on an idle machine.
bench-c: lib
	$(CARGO) bench --profile $(PROFILE) $(WORKSPACE) --bench c_overhead -- $(abspath $(CAPI_OUT))/libslrf.so
