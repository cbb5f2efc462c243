# CalculiX on slrf. Everything is written under OUT.
OUT ?= ../../target/calculix
# The src folder of CalculiX 2.20 to 2.23, which is only read. Without it, Debian 12's source is fetched.
CCX_SOURCE ?=
# The optimisation of ccx's own sources. Debian's is -O2; each level has its own objects.
CCX_OPT ?= -O2
PKG_CONFIG ?= pkg-config
SPOOLES_CFLAGS ?= -isystem /usr/include/spooles
SPOOLES_LIBS ?= -lspooles
PYTHON ?= /usr/bin/python3
# What the tests compare with: Debian's ccx, or one built from CCX_SOURCE as it is.
STOCK_CCX ?= $(if $(CCX_SOURCE),$(OUT)/ccx-stock,/usr/bin/ccx)
DECK_FOLDER ?= /usr/share/doc/calculix-ccx-test/examples/test
FC = gfortran

DEBIAN_VERSION := 2.20-1
VERSIONS := 2.20 2.21 2.22 2.23
PACKAGES := calculix-ccx-test gcc gfortran libarpack2-dev libblas-dev liblapack-dev libspooles-dev pkg-config \
  python3-scipy $(if $(CCX_SOURCE),,calculix-ccx dpkg-dev patch)

override OUT := $(abspath $(OUT))
space := $(subst ,, )
OBJECTS := $(OUT)/objects$(subst =,-,$(subst $(space),,$(CCX_OPT)))

ifeq ($(CCX_SOURCE),)
CCX_VERSION := $(firstword $(subst -, ,$(DEBIAN_VERSION)))
SOURCE := $(OUT)/source/ccx_$(CCX_VERSION)/src
FILE_LIST := $(OUT)/files-$(DEBIAN_VERSION).mk
else
SOURCE := $(realpath $(wildcard $(CCX_SOURCE)))
CCX_VERSION := $(lastword $(foreach version,$(VERSIONS),$(if $(wildcard $(SOURCE)/ccx_$(version).c),$(version))))
FILE_LIST := $(SOURCE)/Makefile.inc
# Each source has its own objects: an unpacked file is older than any of them.
OBJECTS := $(OBJECTS)-$(CCX_VERSION)-$(firstword $(shell echo '$(SOURCE)' | cksum))
endif

CCX_CPPFLAGS := -isystem $(SOURCE) $(SPOOLES_CFLAGS) -DARCH=Linux -DSPOOLES -DARPACK -DMATRIXSTORAGE -DUSE_MT=1
# GCC 14 refuses some of ccx's C without -fpermissive.
CCX_CFLAGS := $(CCX_OPT) -w -pipe -fpermissive
# ccx counts on .and. stopping early, which at -O0 takes -ffrontend-optimize.
CCX_FFLAGS := $(CCX_OPT) -w -pipe -fallow-argument-mismatch -ffrontend-optimize
CCX_LIBS := $(SPOOLES_LIBS) -larpack -llapack -lblas -lpthread -lm

.PHONY: all packages test test-quick bench clean FORCE
.DELETE_ON_ERROR:
all: $(OUT)/ccx

EDITED := arpack arpackbu arpackcs
FRD_WRITERS := frd frdselect frdvector
OUR_OBJECTS := $(patsubst src/%.c,$(OUT)/adapter/%.o,$(wildcard src/*.c))

# ccx's list of its files. Make fetches Debian's source to get it, and then starts again.
ifneq ($(filter-out packages clean,$(or $(MAKECMDGOALS),all)),)
ifeq ($(CCX_VERSION),)
$(error CCX_SOURCE=$(CCX_SOURCE) is not the src folder of CalculiX 2.20 to 2.23: it has none of $(VERSIONS:%=ccx_%.c))
endif
ifneq ($(shell $(PKG_CONFIG) --exists slrf-static && echo found),found)
$(error pkg-config does not find slrf-static: install slrf, and set PKG_CONFIG_PATH)
endif
include $(FILE_LIST)
SLRF_CFLAGS := $(shell $(PKG_CONFIG) --cflags slrf-static)
SLRF_LIBS := $(shell $(PKG_CONFIG) --libs slrf-static)
SLRF_HEADER := $(shell $(PKG_CONFIG) --variable=includedir slrf-static)/slrf.h
endif
REPLACED := $(addsuffix .o,$(EDITED) $(FRD_WRITERS))
CCX_OBJECTS := $(addprefix $(OBJECTS)/,$(SCCXF:.f=.o) $(filter-out $(REPLACED),$(SCCXC:.c=.o)))
EDITED_OBJECTS := $(EDITED:%=$(OBJECTS)/edited-%.o)
FRD_OBJECTS := $(FRD_WRITERS:%=$(OBJECTS)/fast-%.o)
MAIN_OBJECT := $(OBJECTS)/ccx_$(CCX_VERSION).o
TEST_HELPERS := check_frd_printf check_structure converged_arpack.so given_modes.so
BUILT_STOCK := $(filter $(OUT)/ccx-stock,$(STOCK_CCX))

packages:
	../../scripts/install-packages.sh $(PACKAGES)

test test-quick: $(OUT)/ccx $(BUILT_STOCK) $(addprefix $(OUT)/,$(TEST_HELPERS))
	$(OUT)/check_frd_printf
	$(OUT)/check_structure
	$(PYTHON) -B tests/check_edits.py $(SOURCE)
	$(PYTHON) -B tests/check_decks.py --ccx $< --stock $(STOCK_CCX) --converged-arpack $(OUT)/converged_arpack.so \
	  --given-modes $(OUT)/given_modes.so --deck-folder $(DECK_FOLDER) --work $(OUT)/test \
	  $(if $(filter test-quick,$@),--quick) $(DECKS)

bench: $(OUT)/ccx $(BUILT_STOCK)
	$(PYTHON) -B tests/bench.py --ccx $< --stock $(STOCK_CCX) --work $(OUT)/bench

clean:
	rm -rf $(addprefix $(OUT)/,adapter apt bench ccx ccx-stock files-*.mk linked-from objects-* patched source test \
	  $(TEST_HELPERS))

$(OUT)/files-$(DEBIAN_VERSION).mk:
	./fetch-source.sh $(DEBIAN_VERSION) $(OUT)
	cp $(SOURCE)/Makefile.inc $@

$(OBJECTS) $(OUT)/adapter:
	mkdir -p $@

# The edits come first, so that a source which does not fit is refused before the long compilation.
$(CCX_OBJECTS) $(MAIN_OBJECT) $(FRD_OBJECTS) $(EDITED_OBJECTS): | $(EDITED_OBJECTS:.o=.c)

$(EDITED_OBJECTS:.o=.c): $(OBJECTS)/edited-%.c: $(SOURCE)/%.c edit_source.py edits.py | $(OBJECTS)
	$(PYTHON) -B edit_source.py $< $@

$(EDITED_OBJECTS): %.o: %.c src/ccx_slrf.h
	$(CC) -Isrc $(CCX_CPPFLAGS) $(CCX_CFLAGS) -c $< -o $@

$(FRD_OBJECTS): $(OBJECTS)/fast-%.o: $(SOURCE)/%.c
	@$(CC) $(CCX_CPPFLAGS) -U_FORTIFY_SOURCE -Dfprintf=ccx_frd_printf $(CCX_CFLAGS) -c $< -o $@

# Only the later versions have Fortran that needs the preprocessor.
$(OBJECTS)/%.o: $(SOURCE)/%.f | $(OBJECTS)
	@$(FC) $(CCX_FFLAGS) $$(grep -q '^#' $< && echo -cpp) -c $< -o $@

$(OBJECTS)/%.o: $(SOURCE)/%.c | $(OBJECTS)
	@$(CC) $(CCX_CPPFLAGS) $(CCX_CFLAGS) -c $< -o $@

$(OUT)/adapter/%.o: src/%.c $(wildcard src/*.h) $(SLRF_HEADER) | $(OUT)/adapter
	$(CC) -O2 -Wall -Wextra $(SLRF_CFLAGS) $(CFLAGS) -c $< -o $@

# An archive, as in ccx's own build: some of its files are never called, and need symbols that nothing defines.
$(OBJECTS)/ccx.a: $(CCX_OBJECTS)
	@rm -f $@
	@$(AR) rcs $@ $^

# Changes with CCX_SOURCE, CCX_OPT and the choice of slrf, so that each relinks.
$(OUT)/linked-from: FORCE | $(OBJECTS)
	@echo '$(OBJECTS) $(SLRF_LIBS)' | cmp -s - $@ || echo '$(OBJECTS) $(SLRF_LIBS)' >$@

$(OUT)/ccx: $(EDITED_OBJECTS) $(FRD_OBJECTS) $(OUR_OBJECTS) $(MAIN_OBJECT) $(OBJECTS)/ccx.a \
  $(filter %.a,$(SLRF_LIBS)) $(OUT)/linked-from
	$(FC) $(LDFLAGS) -o $@ $(filter %.o,$^) $(OBJECTS)/ccx.a $(SLRF_LIBS) $(CCX_LIBS)

$(OUT)/ccx-stock: $(addprefix $(OBJECTS)/,$(REPLACED)) $(MAIN_OBJECT) $(OBJECTS)/ccx.a $(OUT)/linked-from
	$(FC) $(LDFLAGS) -o $@ $(filter %.o,$^) $(OBJECTS)/ccx.a $(CCX_LIBS)

$(OUT)/%.so: tests/%.c | $(OBJECTS)
	$(CC) -O2 -Wall -Wextra -shared -fPIC $< -o $@ -ldl

$(OUT)/check_frd_printf: tests/check_frd_printf.c $(OUT)/adapter/frd_printf.o
	$(CC) -O2 -Wall -Wextra -Isrc $^ -o $@ -lm

$(OUT)/check_structure: tests/check_structure.c $(OUR_OBJECTS) $(filter %.a,$(SLRF_LIBS))
	$(CC) -O2 -Wall -Wextra -Isrc $< $(OUR_OBJECTS) -o $@ $(SLRF_LIBS) -lm
