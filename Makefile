PYTHON ?= python3
BIN := .venv/bin
NATIVE := $(wildcard native/core/*.[ch] native/host/*.[ch]) native/bindings/build_cffi.py
C_FILES = $(shell git ls-files --cached --others --exclude-standard '*.c' '*.h')
SANITIZERS := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# The tests start Python hundreds of times, and would compile Kinelet anew each time.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-install dev lint format sanitize clean

demo: .venv/built
	$(BIN)/kinelet demo --out out/demo

test: dev
	$(BIN)/pytest -q -n 2 --dist loadfile

test-install:
	make/check_install.sh

dev: .venv/dev .venv/built

lint: dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)

format: dev
	$(BIN)/ruff check --fix-only --quiet
	$(BIN)/ruff format --quiet
	$(BIN)/clang-format -i $(C_FILES)

# The tests that reach C, against a second build of it. Python itself leaks at exit, so leaks are not sought.
sanitize: dev
	CFLAGS="-g -Werror $(SANITIZERS)" $(BIN)/python setup.py -q build --build-base build/sanitize \
		--build-lib build/sanitize/lib
	PYTHONPATH=$(CURDIR)/build/sanitize/lib LD_PRELOAD="$$(cc -print-file-name=libasan.so) $$(cc -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 $(BIN)/pytest -q -n 2 --dist loadfile -m 'native and not targets'

clean:
	rm -rf .venv build out *.egg-info hostlib/kinelet/*.so device/kinelet_device/*.so

# uv is several times as fast as pip, but does not read its settings, such as a mirror. Where uv fails, pip tries.
.venv/installed: WANTED := 'setuptools>=77' --editable .
.venv/dev: WANTED := --editable '.[dev]'
.venv/installed .venv/dev: pyproject.toml setup.py
	test -x $(BIN)/uv || { $(PYTHON) -m venv .venv && $(PIP) uv; }
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --reinstall-package kinelet $(WANTED) \
		|| $(PIP) $(WANTED)
	touch .venv/installed .venv/built $@

.venv/built: $(NATIVE) | .venv/installed
	test $@ -nt $(firstword $(shell ls -t $(NATIVE))) || $(BIN)/python setup.py -q build_ext --inplace
	touch $@

include $(wildcard make/*.mk)
