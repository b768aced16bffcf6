# Other people's tools read what `kinelet convert` writes. They are heavy, so they get their own environment.
PEERS := build/peers

.PHONY: test-peers

test-peers: dev $(PEERS)/installed
	$(BIN)/pytest -q -m peers

$(PEERS)/installed: make/peers.mk
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet --disable-pip-version-check \
		bids-validator-deno==3.0.2 mobgap==1.2.0 opensim==4.6
	touch $@
