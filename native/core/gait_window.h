/* The last 6.4 s of acceleration at 20 Hz, from which walking and pace are judged.
 *
 * Only the accelerometer is used, so steps and pace are the same with and without a gyroscope. Vertical is
 * the length of the specific force, which a swinging pendant hardly changes. Horizontal is what lies square
 * to the window's mean. All is kept in whole numbers, which a microcontroller without an FPU sums 30 times
 * faster. */
#ifndef KL_GAIT_WINDOW_H
#define KL_GAIT_WINDOW_H

#include "types.h"

#define KL_TICK_HZ 20
#define KL_TICKS 128
/* Counts to 1 m/s². */
#define KL_COUNTS 64
/* A correlation, a cue or a feature of 1. */
#define KL_CUE_ONE 1024
/* A slot of this many ticks is judged at a time. Its middle is this tick of the window, 2.25 s in the past.
 */
#define KL_SLOT_TICKS 10
#define KL_SLOT_MIDDLE 83

typedef struct {
    int16_t x, y, z, length;
} kl_tick;

/* Averages samples into ticks, and keeps the last of them. */
typedef struct {
    kl_tick ring[KL_TICKS];
    int32_t count;                /* since the last gap */
    int32_t sample_share, filled; /* in 2^-24 of a tick */
    int32_t sum[3];
} kl_ticker;

/* In counts, oldest first, each less its mean. */
typedef struct {
    int16_t vertical[KL_TICKS];
    int16_t horizontal[2][KL_TICKS];
} kl_gait_window;

void kl_ticker_init(kl_ticker *t, float rate_hz);

/* After a gap. */
void kl_ticker_restart(kl_ticker *t);

/* The sample must be finite, and under 2 * 10^6 m/s². */
void kl_ticker_add(kl_ticker *t, const kl_vec *acc_mps2);

/* Adds a tick of stillness, to see a recording to its end. */
void kl_ticker_pad(kl_ticker *t);

/* Vertical acceleration from trough to peak, in counts, within `reach` ticks of the window's tick `middle`.
 */
int32_t kl_ticker_range(const kl_ticker *t, int32_t middle, int32_t reach);

/* Whether that range reaches `least` around the slot. If not, the slot need not be judged. */
bool kl_ticker_stirs(const kl_ticker *t, int32_t least);

void kl_gait_window_fill(kl_gait_window *window, const kl_ticker *t);

#endif
