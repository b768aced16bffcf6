# Speed beside the peers and the first release. See docs/speed.md.
DATA ?= ../shared/data
FIRST_RELEASE := e298a4b

.PHONY: bench bench-study bench-micropython

bench: dev target-tools .venv-bench/installed build/first-release
	$(BIN)/python -m bench.compare $(DATA)
	$(BIN)/python -m bench.study 1
	$(BIN)/python -m bench.cortex_m4

bench-study: dev
	$(BIN)/python -m bench.study 7

bench-micropython: dev target-tools
	$(BIN)/python -m bench.micropython_load

.venv-bench/installed: bench/peers.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	touch $@

build/first-release: | .venv/installed
	@if git cat-file -e $(FIRST_RELEASE)^{commit} 2>/dev/null; then set -e; \
		rm -rf $@.source; mkdir -p $@.source; \
		git archive $(FIRST_RELEASE) | tar -x -C $@.source; \
		$(PIP) --no-deps --target $@ ./$@.source; \
		rm -rf $@.source; \
	else \
		echo "Commit $(FIRST_RELEASE) is not in this copy's git history, so the first release is left out."; \
	fi
