# Coverage-guided fuzzing of the parsers that Kinelet wrote. An input that fails is left in build/fuzz/.
FUZZ_SECONDS ?= 600
FUZZED := fuzz-log fuzz-link fuzz-text fuzz-loggers

.PHONY: fuzz $(FUZZED)

fuzz: $(FUZZED)

$(FUZZED): fuzz-%: .venv/atheris .venv/built
	mkdir -p build/fuzz
	OPENBLAS_NUM_THREADS=1 nice -n 19 $(BIN)/python -m tests.fuzz.run $* build/fuzz/$* \
		-max_total_time=$(FUZZ_SECONDS) -max_len=10000 -timeout=120 -print_final_stats=1

.venv/atheris: | .venv/dev
	$(PIP) 'atheris>=3'
	touch $@
