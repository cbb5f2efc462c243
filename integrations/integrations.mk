# Builds each integration against a copy of slrf in the target folder. Run make in the repository's root.

INTEGRATIONS = calculix petsc slepc freefem feast
STAGE = $(abspath $(CARGO_TARGET_DIR))/stage
integration = PKG_CONFIG_PATH="$(STAGE)/lib/pkgconfig$${PKG_CONFIG_PATH:+:$$PKG_CONFIG_PATH}" \
	$(MAKE) --no-print-directory -C integrations/$(1) OUT=$(abspath $(CARGO_TARGET_DIR))/$(1)

.PHONY: stage test-integrations test-integrations-quick $(INTEGRATIONS) $(INTEGRATIONS:%=test-%) $(INTEGRATIONS:%=bench-%)

stage:
	+@$(MAKE) -s install PREFIX=$(STAGE) LIBDIR=$(STAGE)/lib DESTDIR=

$(INTEGRATIONS): stage
	+@$(call integration,$@) packages
	+@$(call integration,$@) all

$(INTEGRATIONS:%=test-%): test-%: %
	+@$(call integration,$*) test

$(INTEGRATIONS:%=bench-%): bench-%: %
	+@$(call integration,$*) bench

test-integrations: $(INTEGRATIONS:%=test-%) test-wheel

# Without MKL, and with an unoptimised ccx on one of its cyclic decks.
test-integrations-quick: test-petsc test-slepc test-freefem feast
	+@$(call integration,feast) test-alone
	+@$(call integration,calculix) packages
	+@$(call integration,calculix) -j$$(nproc) CCX_OPT=-O0 test-quick
