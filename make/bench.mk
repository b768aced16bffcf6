# Speed beside the peers. See docs/speed.md.
.PHONY: bench

bench: dev target-tools .venv-bench/installed
	$(BIN)/python -m bench.compare
	$(BIN)/python -m bench.sqp
	$(BIN)/python -m bench.cortex_m4
	$(BIN)/python -m bench.micropython_load

.venv-bench/installed: bench/peers.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	touch $@
