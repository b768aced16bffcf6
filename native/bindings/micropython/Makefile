# The native .mpy. Takes MPY_DIR and ARCH.
MOD = kinelet_core
SRC = $(wildcard *.c)
include $(MPY_DIR)/py/dynruntime.mk
CFLAGS += -O2 -ffp-contract=off -fno-math-errno
