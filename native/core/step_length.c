#include "step_length.h"

#include "gait_math.h"

#define SHORTEST_STEP_M 0.05f /* anatomy, generously */
#define LONGEST_STEP_M 1.2f
/* Of the vertical power, in odd harmonics. Nine in ten healthy steps have less than the first; beyond the
 * second, steps were not seen to shorten further (the sets in fitting/walking/lengths.py). */
#define EVEN_SHARE 0.25f
#define UNEVEN_SHARE 0.5f
#define TWO_PI 6.2831853f

/* Half a period of a sine, in 127ths. */
#define TURN 64
static const int8_t SINE[TURN / 2] = {0,   12,  25,  37,  49,  60,  71,  81,  90,  98,  106,
                                      112, 117, 122, 125, 126, 127, 126, 125, 122, 117, 112,
                                      106, 98,  90,  81,  71,  60,  49,  37,  25,  12};

typedef struct {
    float cos_mps2, sin_mps2;
} phasor;

static int32_t sine(int32_t phase) {
    return phase % TURN < TURN / 2 ? SINE[phase % TURN] : -SINE[phase % (TURN / 2)];
}

/* The Fourier component with so many cycles a stride. */
static phasor harmonic(const int16_t *stride, int32_t ticks, int32_t cycles) {
    int32_t cos_sum = 0, sin_sum = 0;
    for (int32_t i = 0; i < ticks; i++) {
        const int32_t phase = (TURN * cycles * i + ticks / 2) / ticks;
        cos_sum += stride[i] * sine(phase + TURN / 4);
        sin_sum += stride[i] * sine(phase);
    }
    const float scale = 2.0f / (float)(127 * KL_COUNTS * ticks);
    return (phasor){scale * (float)cos_sum, scale * (float)sin_sum};
}

static float power(phasor p) {
    return kl_square(p.cos_mps2) + kl_square(p.sin_mps2);
}

/* Of an amplitude, given its square. */
static float root(float square) {
    return kl_sqrt(kl_sqrt(square));
}

float kl_step_length_m(const kl_gait_window *window, int32_t middle, int32_t stride_lag,
                       const float *weights) {
    const int32_t first = middle - stride_lag / 2;
    const float step_s = (float)stride_lag / (2 * KL_TICK_HZ);
    const phasor bounce = harmonic(window->vertical + first, stride_lag, 2);
    float sway = 0.0f, third = 0.0f, in_phase = 0.0f, in_quadrature = 0.0f;
    for (int32_t axis = 0; axis < 2; axis++) {
        const int16_t *level = window->horizontal[axis] + first;
        const phasor surge = harmonic(level, stride_lag, 2);
        sway += power(harmonic(level, stride_lag, 1));
        third += power(harmonic(level, stride_lag, 3));
        in_phase += kl_square(surge.cos_mps2 * bounce.cos_mps2 + surge.sin_mps2 * bounce.sin_mps2);
        in_quadrature += kl_square(surge.cos_mps2 * bounce.sin_mps2 - surge.sin_mps2 * bounce.cos_mps2);
    }
    const float bounce_power = kl_max(power(bounce), 1e-6f);
    const float pendulum = root(4 * bounce_power) * step_s / TWO_PI; /* sqrt(h) */
    const float limp = power(harmonic(window->vertical + first, stride_lag, 3));
    /* Two like steps leave no odd harmonics: the idea of the harmonic ratio (Menz et al. 2003). */
    const float odd_power = power(harmonic(window->vertical + first, stride_lag, 1)) + limp;
    const float cues[KL_LENGTH_CUES] = {
        1.0f,
        step_s,
        pendulum,
        pendulum * (kl_clamp(odd_power / (odd_power + bounce_power), EVEN_SHARE, UNEVEN_SHARE) - EVEN_SHARE),
        root(limp),
        root(sway), /* mediolateral */
        root(third),
        root(in_phase / bounce_power),      /* anteroposterior, mostly the pelvis' rocking */
        root(in_quadrature / bounce_power), /* and the exchange of height for speed */
    };
    float length_m = 0.0f;
    for (int32_t i = 0; i < KL_LENGTH_CUES; i++) length_m += weights[i] * cues[i];
    return kl_clamp(length_m, SHORTEST_STEP_M, LONGEST_STEP_M);
}

/* Double integration, with speed and height taken to end as they began. */
float kl_excursion_m(const kl_gait_window *window, int32_t middle, int32_t stride_lag) {
    const int16_t *acc = window->vertical + middle - stride_lag / 2;
    const int32_t n = stride_lag;
    int32_t offset = 0, drift = 0, speed = 0, height = 0, least = 0, most = 0;
    for (int32_t i = 0; i < n; i++) offset += acc[i];
    for (int32_t i = 0; i < n; i++) drift += speed += n * acc[i] - offset;
    speed = -drift / n;
    for (int32_t i = 0; i < n; i++) {
        height += speed += n * acc[i] - offset;
        least = height < least ? height : least;
        most = height > most ? height : most;
    }
    return (float)(most - least) / (float)(n * KL_COUNTS * KL_TICK_HZ * KL_TICK_HZ);
}
