# The FreeFEM plugin slrf.so. It needs an installed slrf that pkg-config finds, and writes only to OUT.

OUT ?= ../../target/freefem
override OUT := $(abspath $(OUT))
FREEFEM ?= FreeFem++
FREEFEM_INCLUDE ?= /usr/include/freefem++
FREEFEM_PLUGINS ?= /usr/lib/freefem++
# Cells across the beam of `bench`.
BENCH_CELLS ?= 7

CXXFLAGS ?= -O2
# The definitions are those that FreeFEM is built with: its classes depend on them.
HOST_FLAGS = -isystem $(FREEFEM_INCLUDE) -DNDEBUG -DBAMG_LONG_LONG -DNCHECKPTR
OBJECTS = $(addprefix $(OUT)/,pencil.o plugin.o solver.o)
RUN = FF_LOADPATH='$(OUT);$(FREEFEM_PLUGINS)' FF_INCLUDEPATH='$(CURDIR)/tests'

.PHONY: all packages test bench
.DELETE_ON_ERROR:

all: $(OUT)/slrf.so

packages:
	@../../scripts/install-packages.sh g++ pkg-config freefem++ libfreefem++ libfreefem++-dev

$(OUT)/%.o: %.cpp $(wildcard *.hpp) Makefile
	@pkg-config --print-errors --exists slrf
	@mkdir -p $(OUT)
	$(CXX) -std=c++17 -Wall -Wextra -Werror $(CXXFLAGS) -fPIC $(HOST_FLAGS) $(shell pkg-config --cflags slrf) -c $< -o $@

$(OUT)/slrf.so: $(OBJECTS)
	$(CXX) -shared $(LDFLAGS) $^ -o $@ $(shell pkg-config --libs slrf) -Wl,-rpath,$(shell pkg-config --variable=libdir slrf)

test: all
	@$(RUN) tests/run.sh '$(FREEFEM)' $(OUT)

bench: all
	@$(RUN) ./bench.sh '$(FREEFEM)' $(OUT) $(BENCH_CELLS)
