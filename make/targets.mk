# The pendant on MicroPython, and the tests that need other processors. See docs/micropython.md.
MICROPYTHON ?= build/micropython
ARCH ?= armv7emsp
PROFILE ?= config/home.toml
DEVICE ?= auto

MPY_DIR = $(abspath $(MICROPYTHON))
MPY_CROSS = $(MICROPYTHON)/mpy-cross/build/mpy-cross
DEVICE_SOURCES := $(shell find device -name '*.py')
MODULE_SOURCES := $(wildcard native/core/*.[ch] native/bindings/micropython/*) $(DEVICE_SOURCES) \
	native/bindings/build_micropython.py
TARGET_PACKAGES := gcc-arm-none-eabi libnewlib-arm-none-eabi gcc-aarch64-linux-gnu libc6-dev-arm64-cross \
	qemu-user dpkg-dev
SINGLE_PRECISION := build/unix/micropython
ULAB := build/node/node_modules/@micropython/micropython-webassembly-pyscript

.PHONY: mpy usermod board test-targets target-tools

mpy: build/mpy-$(ARCH)/kinelet_core.mpy

usermod: build/usermod/kinelet_core/kinelet_core.c

target-tools: build/target-packages $(SINGLE_PRECISION) $(ULAB) $(MPY_CROSS)

test-targets: dev target-tools build/mpy-x64/kinelet_core.mpy build/mpy-armv7emsp/kinelet_core.mpy
	$(BIN)/pytest -q -m targets

build/mpy-%/kinelet_core.mpy: $(MODULE_SOURCES) | dev $(MICROPYTHON)
	$(BIN)/python native/bindings/build_micropython.py $(@D)
	$(MAKE) -s -C $(@D) MPY_DIR=$(MPY_DIR) ARCH=$* PYTHON=$(abspath $(BIN)/python)

build/usermod/kinelet_core/kinelet_core.c: $(MODULE_SOURCES)
	$(PYTHON) native/bindings/build_micropython.py $(@D)

$(MICROPYTHON):
	make/fetch_micropython.sh $@

$(MPY_CROSS): | $(MICROPYTHON)
	$(MAKE) -s -j2 -C $(MICROPYTHON)/mpy-cross

# As on a board: single precision, littlefs, and here the core as a user C module.
$(SINGLE_PRECISION): build/usermod/kinelet_core/kinelet_core.c | $(MPY_CROSS)
	$(MAKE) -s -j2 -C $(MICROPYTHON)/ports/unix BUILD=$(abspath $(@D)) USER_C_MODULES=$(abspath build/usermod) \
		MICROPY_PY_SSL=0 MICROPY_PY_BTREE=0 MICROPY_PY_FFI=0 FROZEN_MANIFEST= \
		CFLAGS_EXTRA=-DMICROPY_FLOAT_IMPL=MICROPY_FLOAT_IMPL_FLOAT
	touch $@

$(ULAB): | build/target-packages
	npm install --silent --prefix build/node @micropython/micropython-webassembly-pyscript@1.29.0-6

build/target-packages: make/targets.mk
	make/install_packages.sh $(TARGET_PACKAGES) $(if $(shell command -v npm),,npm)
	mkdir -p $(@D) && touch $@
