# Other systems than this one, and the files of a release. Run make in the repository's root.

.PHONY: check-platforms test-aarch64 test-pure-rust test-platforms dist dist-files test-dist

# What CI has time for: macOS and Windows compile, and the NEON kernels and faer's eigensolver run.
check-platforms:
	platforms/check.sh
	platforms/test-aarch64.sh kernels

test-aarch64:
	platforms/test-aarch64.sh rust
	platforms/test-aarch64.sh c

test-pure-rust: test-packages
	$(CARGO) test $(TEST_BUILD) --features pure-rust

test-platforms: check-platforms test-pure-rust test-aarch64

dist-files: python-tools
	PATH="$(PYTHON_BIN):$$PATH" platforms/dist.sh

test-dist: python-tools
	PATH="$(PYTHON_BIN):$$PATH" platforms/test-dist.sh

dist:
	$(MAKE) test-platforms
	$(MAKE) dist-files
	$(MAKE) test-dist
