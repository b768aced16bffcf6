SRC_USERMOD_C += $(USERMOD_DIR)/kinelet_core.c
SRC_USERMOD_LIB_C += $(filter-out %/kinelet_core.c,$(wildcard $(USERMOD_DIR)/*.c))
CFLAGS_USERMOD += -ffp-contract=off -fno-math-errno
