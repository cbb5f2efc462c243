# The Python package, its wheel and its tests. Run make in the repository's root.

PYTHON_OUT = $(abspath $(CARGO_TARGET_DIR))/python
PYTHON_BIN = $(PYTHON_OUT)/venv/bin
THIRD_PARTY = integrations/python/licenses/third-party
PYTHON_TOOLS = numpy scipy tqdm pytest meshio matplotlib pyyeti mypy ruff 'maturin[patchelf]'

.PHONY: python-tools wheel test-python test-wheel lint-python

python-tools:
	@python3 -c 'import ensurepip' 2>/dev/null || scripts/install-packages.sh python3 python3-venv
	@[ -e $(PYTHON_BIN)/pip ] || python3 -m venv $(PYTHON_OUT)/venv
	@$(PYTHON_BIN)/pip install -q --disable-pip-version-check $(PYTHON_TOOLS)

# One wheel for Python 3.10 and later, with OpenBLAS and the Fortran runtime inside. maturin points cargo's own
# copy of the module at the libraries in the wheel, so that copy has to go.
wheel: build-packages python-tools
	rm -rf $(PYTHON_OUT)/wheel $(THIRD_PARTY)
	CARGO="$(CARGO)" capi/licenses.sh $(THIRD_PARTY) -p slrf-python
	install -Dm644 -t $(THIRD_PARTY)/libgfortran /usr/share/doc/libgfortran5/copyright
	PATH="$(PYTHON_BIN):$$PATH" maturin build --release -m integrations/python/Cargo.toml --out $(PYTHON_OUT)/wheel
	$(CARGO) clean -q --release -p slrf-python

# The package is put together from the workspace's build, so slrf is not compiled again.
test-python: WORKSPACE = --workspace
test-python: lib python-tools
	@scripts/install-packages.sh calculix-ccx
	rm -rf $(PYTHON_OUT)/package && mkdir -p $(PYTHON_OUT)/package
	cp -r integrations/python/slrf $(PYTHON_OUT)/package
	cp $(CAPI_OUT)/libslrf_python.so $(PYTHON_OUT)/package/slrf/_native.abi3.so
	PATH="$(abspath $(CAPI_OUT)):$(PYTHON_BIN):$$PATH" PYTHONPATH=$(PYTHON_OUT)/package \
		python -B -m pytest -q -p no:cacheprovider integrations/python/tests tests/released/d2f4e80/client.py

test-wheel: wheel
	integrations/python/tests/installs.sh $(PYTHON_OUT)/wheel/*.whl

lint-python: python-tools
	$(PYTHON_BIN)/ruff check --line-length 120 --select E,F,W,B,UP,I --extend-exclude tests/released .
	$(PYTHON_BIN)/mypy --disallow-untyped-defs --ignore-missing-imports benches/peers examples/tutorial integrations/python/slrf
