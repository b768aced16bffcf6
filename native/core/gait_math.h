/* Whole-number helpers for the files that read a kl_gait_window. */
#ifndef KL_GAIT_MATH_H
#define KL_GAIT_MATH_H

#include "gait_window.h"
#include "products.h"

#define KL_IN_TICKS(seconds) ((int32_t)((seconds) * KL_TICK_HZ + 0.5f))

static inline int32_t kl_within(int32_t value, int32_t low, int32_t high) {
    return value < low ? low : value > high ? high : value;
}

/* To about 3 g: a window of squares, even of sums of two, then fits 31 bits. */
static inline int16_t kl_limited(int32_t counts) {
    return (int16_t)kl_within(counts, -2048, 2047);
}

static inline int32_t kl_in_window(int32_t tick) {
    return kl_within(tick, 0, KL_TICKS - 1);
}

/* Over the ticks from `first` up to `end`, which must lie in the window. */
static inline int32_t kl_mean_square(const int16_t *signal, int32_t first, int32_t end) {
    const int32_t odd = (end - first) % 4;
    int32_t sum = kl_sum_of_products(signal + first, signal + first, end - first - odd);
    for (int32_t i = end - odd; i < end; i++) sum += signal[i] * signal[i];
    return sum / (end - first);
}

#define KL_NOISE_COUNTS2 16 /* (0.06 m/s²)²: below this, chips differ more than people do */
#define KL_MIDDLE_LOG2 9    /* of a mean square of (0.35 m/s²)², which gives a feature of 0 */

/* A quarter of the binary logarithm, linear between powers of two. */
static inline int32_t kl_log_power(int32_t mean_square) {
    const int32_t value = mean_square + KL_NOISE_COUNTS2;
    int32_t power = 0;
    while (value >> (power + 1)) power++;
    const int32_t fraction = power > 10 ? value >> (power - 10) : value << (10 - power);
    return (KL_CUE_ONE * (power - KL_MIDDLE_LOG2 - 1) + fraction) / 4;
}

/* Rounded down. The float's root is never too low, and at most one too high. */
static inline int32_t kl_whole_sqrt(int32_t square) {
    const int32_t root = (int32_t)kl_sqrt((float)square);
    return root - (root * root > square);
}

#endif
