/* Band-pass filters for a kl_gait_window's signals: the difference of two moving means. The code is here so
 * that a compiler sees the reaches, and need not divide. */
#ifndef KL_BAND_PASS_H
#define KL_BAND_PASS_H

#include "gait_math.h"

/* Of a moving mean, to either side. */
#define KL_LONGEST_REACH 20

/* The running sum of a signal whose ends are held. */
typedef struct {
    int32_t before[KL_LONGEST_REACH + KL_TICKS + KL_LONGEST_REACH + 1];
} kl_running_sum;

static inline void kl_running_sum_fill(kl_running_sum *running, const int16_t *signal) {
    int32_t sum = 0, *out = running->before;
    KL_UNROLLED for (int32_t i = 0; i < KL_LONGEST_REACH; i++) *out++ = sum, sum += signal[0];
    KL_UNROLLED for (int32_t i = 0; i < KL_TICKS; i++) *out++ = sum, sum += signal[i];
    KL_UNROLLED for (int32_t i = 0; i <= KL_LONGEST_REACH; i++) *out++ = sum, sum += signal[KL_TICKS - 1];
}

static inline int32_t kl_moving_mean(const kl_running_sum *running, int32_t tick, int32_t reach) {
    const int32_t *before = running->before + KL_LONGEST_REACH + tick;
    return (before[reach + 1] - before[-reach]) / (2 * reach + 1);
}

/* The mean within `short_reach` ticks, less that within `long_reach`. */
static inline int16_t kl_band_passed(const kl_running_sum *running, int32_t tick, int32_t short_reach,
                                     int32_t long_reach) {
    return kl_limited(kl_moving_mean(running, tick, short_reach) - kl_moving_mean(running, tick, long_reach));
}

#endif
