# CalculiX on slrf. Everything is written under OUT.
OUT ?= ../../target/calculix
# The optimisation of ccx's own sources. Debian's is -O2; each level has its own objects.
CCX_OPT ?= -O2
PKG_CONFIG ?= pkg-config
PYTHON ?= /usr/bin/python3
STOCK_CCX ?= /usr/bin/ccx
FC = gfortran

DEBIAN_VERSION := 2.20-1
CCX_VERSION := $(firstword $(subst -, ,$(DEBIAN_VERSION)))
PACKAGES := calculix-ccx calculix-ccx-test dpkg-dev gcc gfortran libarpack2-dev libblas-dev liblapack-dev \
  libspooles-dev patch pkg-config python3-scipy

override OUT := $(abspath $(OUT))
SOURCE := $(OUT)/source/ccx_$(CCX_VERSION)/src
space := $(subst ,, )
OBJECTS := $(OUT)/objects$(subst =,-,$(subst $(space),,$(CCX_OPT)))

CCX_CPPFLAGS := -isystem $(SOURCE) -isystem /usr/include/spooles -DARCH=Linux -DSPOOLES -DARPACK -DMATRIXSTORAGE -DUSE_MT=1
CCX_CFLAGS := $(CCX_OPT) -w -pipe
# ccx counts on .and. stopping early, which at -O0 takes -ffrontend-optimize.
CCX_FFLAGS := $(CCX_OPT) -w -pipe -fallow-argument-mismatch -ffrontend-optimize
CCX_LIBS := -lspooles -larpack -llapack -lblas -lpthread -lm

.PHONY: all packages test test-quick bench clean FORCE
.DELETE_ON_ERROR:
all: $(OUT)/ccx

PATCHED := arpack.c arpackbu.c arpackcs.c
OUR_OBJECTS := $(patsubst src/%.c,$(OUT)/adapter/%.o,$(wildcard src/*.c))

# ccx's list of its files. Make fetches the source to get it, and then starts again.
ifneq ($(filter-out packages clean,$(or $(MAKECMDGOALS),all)),)
ifneq ($(shell $(PKG_CONFIG) --exists slrf-static && echo found),found)
$(error pkg-config does not find slrf-static: install slrf, and set PKG_CONFIG_PATH)
endif
include $(OUT)/files-$(DEBIAN_VERSION).mk
SLRF_CFLAGS := $(shell $(PKG_CONFIG) --cflags slrf-static)
SLRF_LIBS := $(shell $(PKG_CONFIG) --libs slrf-static)
SLRF_HEADER := $(shell $(PKG_CONFIG) --variable=includedir slrf-static)/slrf.h
endif
CCX_OBJECTS := $(addprefix $(OBJECTS)/,$(SCCXF:.f=.o) $(filter-out $(PATCHED:.c=.o),$(SCCXC:.c=.o)))
PATCHED_OBJECTS := $(addprefix $(OBJECTS)/patched-,$(PATCHED:.c=.o))
MAIN_OBJECT := $(OBJECTS)/ccx_$(CCX_VERSION).o

packages:
	../../scripts/install-packages.sh $(PACKAGES)

test test-quick: $(OUT)/ccx $(OUT)/converged_arpack.so $(OUT)/check_frd_printf
	$(OUT)/check_frd_printf
	$(PYTHON) -B tests/check_decks.py --ccx $< --stock $(STOCK_CCX) --converged-arpack $(OUT)/converged_arpack.so \
	  --work $(OUT)/test $(if $(filter test-quick,$@),--quick) $(DECKS)

bench: $(OUT)/ccx
	$(PYTHON) -B tests/bench.py --ccx $< --stock $(STOCK_CCX) --work $(OUT)/bench

clean:
	rm -rf $(addprefix $(OUT)/,adapter apt bench ccx check_frd_printf converged_arpack.so files-*.mk linked-from \
	  objects-* patched source test)

$(OUT)/files-$(DEBIAN_VERSION).mk:
	./fetch-source.sh $(DEBIAN_VERSION) $(OUT)
	cp $(SOURCE)/Makefile.inc $@

# The patch has no context, so only the checksums tell whether it fits.
$(OUT)/patched/applied: slrf.patch patched-files.sha256
	@(cd $(SOURCE) && sha256sum --quiet --check) <patched-files.sha256 || \
	  { echo "$(SOURCE) is not the source of calculix-ccx $(DEBIAN_VERSION), the only one that the patch fits." >&2; exit 1; }
	mkdir -p $(@D)
	cp $(addprefix $(SOURCE)/,$(PATCHED)) $(@D)
	patch --quiet -p1 -d $(@D) <slrf.patch
	touch $@

$(OBJECTS) $(OUT)/adapter:
	mkdir -p $@

$(OBJECTS)/%.o: $(SOURCE)/%.f | $(OBJECTS)
	@$(FC) $(CCX_FFLAGS) -c $< -o $@

$(OBJECTS)/%.o: $(SOURCE)/%.c | $(OBJECTS)
	@$(CC) $(CCX_CPPFLAGS) $(CCX_CFLAGS) -c $< -o $@

$(addprefix $(OBJECTS)/,frd.o frdselect.o frdvector.o): CCX_CPPFLAGS += -U_FORTIFY_SOURCE -Dfprintf=ccx_frd_printf

$(PATCHED_OBJECTS): $(OBJECTS)/patched-%.o: $(OUT)/patched/applied src/ccx_slrf.h | $(OBJECTS)
	$(CC) -Isrc $(CCX_CPPFLAGS) $(CCX_CFLAGS) -c $(OUT)/patched/$*.c -o $@

$(OUT)/adapter/%.o: src/%.c $(wildcard src/*.h) $(SLRF_HEADER) | $(OUT)/adapter
	$(CC) -O2 -Wall -Wextra $(SLRF_CFLAGS) $(CFLAGS) -c $< -o $@

# An archive, as in ccx's own build: some of its files are never called, and need symbols that nothing defines.
$(OBJECTS)/ccx.a: $(CCX_OBJECTS)
	@rm -f $@
	@$(AR) rcs $@ $^

# Changes with CCX_OPT and with the choice of slrf, so that either relinks.
$(OUT)/linked-from: FORCE
	@echo '$(OBJECTS) $(SLRF_LIBS)' | cmp -s - $@ || echo '$(OBJECTS) $(SLRF_LIBS)' >$@

$(OUT)/ccx: $(PATCHED_OBJECTS) $(OUR_OBJECTS) $(MAIN_OBJECT) $(OBJECTS)/ccx.a $(filter %.a,$(SLRF_LIBS)) $(OUT)/linked-from
	$(FC) $(LDFLAGS) -o $@ $(filter %.o,$^) $(OBJECTS)/ccx.a $(SLRF_LIBS) $(CCX_LIBS)

$(OUT)/converged_arpack.so: tests/converged_arpack.c
	$(CC) -O2 -Wall -Wextra -shared -fPIC $< -o $@ -ldl

$(OUT)/check_frd_printf: tests/check_frd_printf.c $(OUT)/adapter/frd_printf.o
	$(CC) -O2 -Wall -Wextra -Isrc $^ -o $@ -lm
