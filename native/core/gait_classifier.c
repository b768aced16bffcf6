#include "gait_classifier.h"

#include "band_pass.h"

#define NEAR KL_IN_TICKS(0.6f)
#define FAR KL_IN_TICKS(2.2f)
/* Reaches of the moving means that part the bands, near 4 Hz and 0.7 Hz. */
#define JOLT_REACH KL_IN_TICKS(0.05f)
#define STEP_REACH KL_IN_TICKS(0.5f)
#define MOST_HIDDEN (16 * KL_CUE_ONE)

/* Before the slot, around it, and after it. */
#define SPANS 3
static const int32_t SPAN[SPANS][2] = {{-FAR, 0}, {-NEAR, NEAR}, {0, FAR}};

/* Adds a signal's power in each span: of jolts, of steps, and of what is slower than steps. */
static void add_powers(const int16_t *signal, int32_t powers[3][SPANS]) {
    kl_running_sum running;
    kl_running_sum_fill(&running, signal);
    int16_t passed[3][2 * FAR];
    for (int32_t i = 0; i < 2 * FAR; i++) {
        const int32_t tick = KL_SLOT_MIDDLE - FAR + i;
        passed[0][i] = kl_band_passed(&running, tick, 0, JOLT_REACH);
        passed[1][i] = kl_band_passed(&running, tick, JOLT_REACH, STEP_REACH);
        passed[2][i] = kl_band_passed(&running, tick, STEP_REACH, 2 * STEP_REACH);
    }
    for (int32_t band = 0; band < 3; band++)
        KL_UNROLLED for (int32_t i = 0; i < SPANS; i++) powers[band][i] +=
            kl_mean_square(passed[band], FAR + SPAN[i][0], FAR + SPAN[i][1]);
}

static int32_t mean(const int16_t *signal, int32_t first, int32_t end) {
    int32_t sum = 0;
    KL_UNROLLED for (int32_t i = KL_SLOT_MIDDLE + first; i < KL_SLOT_MIDDLE + end; i++) sum += signal[i];
    return sum / (end - first);
}

/* How far gravity moves in the sensor's axes between two spans, squared. */
static int32_t tilt(const kl_gait_window *window, int32_t first, int32_t end, int32_t other,
                    int32_t other_end) {
    int32_t square = 0;
    for (int32_t axis = 0; axis < 2; axis++) {
        const int32_t change =
            mean(window->horizontal[axis], first, end) - mean(window->horizontal[axis], other, other_end);
        square += change * change;
    }
    return square;
}

/* The largest square near the slot, which tells an impact from steps of the same power. */
static int32_t peak_square(const int16_t *signal) {
    int32_t most = 0;
    for (int32_t i = KL_SLOT_MIDDLE - FAR; i < KL_SLOT_MIDDLE + FAR; i++)
        if (signal[i] * signal[i] > most) most = signal[i] * signal[i];
    return most;
}

void kl_gait_features(const kl_gait_window *window, const kl_correlogram *c, int32_t stride_lag,
                      int32_t *features) {
    int32_t powers[2][3][SPANS];
    __builtin_memset(powers, 0, sizeof powers);
    add_powers(window->vertical, powers[0]);
    add_powers(window->horizontal[0], powers[1]);
    add_powers(window->horizontal[1], powers[1]);
    for (int32_t i = 0; i < 2 * 3 * SPANS; i++) *features++ = kl_log_power(powers[i / 9][i / 3 % 3][i % 3]);
    *features++ = kl_log_power(tilt(window, -FAR, -NEAR, -NEAR, NEAR));
    *features++ = kl_log_power(tilt(window, -NEAR, NEAR, NEAR, FAR));
    *features++ = kl_log_power(tilt(window, -FAR, 0, 0, FAR));
    *features++ = kl_log_power(peak_square(window->vertical));
    *features++ = kl_log_power(kl_mean_square(window->vertical, 0, KL_SLOT_MIDDLE - FAR));
    kl_stride_cues(c, stride_lag, features);
}

float kl_gait_classify(const kl_gait_classifier *classifier, const int32_t *features) {
    int16_t inputs[KL_GAIT_FEATURES + 1];
    for (int32_t i = 0; i < KL_GAIT_FEATURES; i++) inputs[i] = (int16_t)features[i];
    inputs[KL_GAIT_FEATURES] = KL_CUE_ONE;
    int32_t odds = classifier->output[KL_GAIT_HIDDEN] * KL_CUE_ONE;
    for (int32_t unit = 0; unit < KL_GAIT_HIDDEN; unit++) {
        const int32_t sum = kl_sum_of_products(classifier->hidden[unit], inputs, KL_GAIT_FEATURES + 1);
        odds += classifier->output[unit] * kl_within(sum / KL_WEIGHT_ONE, 0, MOST_HIDDEN);
    }
    return (float)odds / (KL_WEIGHT_ONE * KL_CUE_ONE);
}
