#include "step_peaks.h"

#include "band_pass.h"

/* Chosen on stroke-walks and mobilised. */
#define SLOW_STRIDE KL_IN_TICKS(2.2f)
#define FAINTEST_STEP_PARTS 6 /* a step bounces by at least a sixth of its neighbours */

void kl_step_filter_init(kl_step_filter *f, const kl_gait_window *window, int32_t stride_lag) {
    f->stride_lag = stride_lag;
    kl_running_sum running;
    kl_running_sum_fill(&running, window->vertical);
    for (int32_t i = 0; i < KL_TICKS; i++)
        f->smooth[i] = (int16_t)kl_moving_mean(&running, i, stride_lag / 8);
}

/* Taps of -1, 2, -3, 4, -3, 2, -1, half a step apart. They pass the step frequency and stop the stride
 * frequency, so that the weak step of a limp makes a peak as the strong one does. */
static int32_t combed(const kl_step_filter *f, int32_t tick) {
    int32_t sum = 4 * f->smooth[tick];
    KL_UNROLLED for (int32_t tap = 1; tap <= 3; tap++) {
        const int32_t away = (tap * f->stride_lag + 2) / 4, weight = tap % 2 ? tap - 4 : 4 - tap;
        sum += weight * (f->smooth[kl_in_window(tick - away)] + f->smooth[kl_in_window(tick + away)]);
    }
    return sum;
}

float kl_step_peak(const kl_step_filter *f, int32_t tick) {
    const int32_t peak = combed(f, tick);
    if (peak <= 0) return KL_NAN;
    for (int32_t away = 1; away <= f->stride_lag / 5; away++)
        if (combed(f, tick - away) >= peak || combed(f, tick + away) > peak) return KL_NAN;
    const int32_t rise = peak - combed(f, tick - 1), drop = peak - combed(f, tick + 1);
    return (float)tick + 0.5f * (float)(rise - drop) / (float)(rise + drop); /* the vertex of a parabola */
}

/* The comb rings on past a walk's last step. In the slowest gait, though, both steps may bounce as one. */
int32_t kl_step_bounce(const kl_ticker *ticker, int32_t tick, int32_t stride_lag) {
    const int32_t range =
        kl_ticker_range(ticker, tick, (stride_lag + 2) / (stride_lag > SLOW_STRIDE ? 2 : 4));
    return FAINTEST_STEP_PARTS * range >= kl_ticker_range(ticker, tick, stride_lag) ? range : 0;
}
