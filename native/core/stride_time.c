#include "stride_time.h"

#include "band_pass.h"

#define SMOOTHING_REACH KL_IN_TICKS(0.05f)
#define TREND_REACH KL_IN_TICKS(1.0f)
#define USUAL_STRIDE KL_IN_TICKS(1.2f) /* only centres the prior, whose weights are fitted */
#define MEMORY_SLOTS 12                /* chosen on stroke-walks, as is the weight */
#define MEMORY_WEIGHT 1
#define MOST_SCORE 8000
#define PAIRS (KL_TICKS / 2)
#define RUN (KL_VECTORS ? 8 : 4) /* products are summed this many at a time */

/* A band-passed signal's even and odd ticks. It is smooth enough for products at every second tick. */
typedef struct {
    int16_t ticks[2][PAIRS + RUN]; /* ending in zeros */
} halves;

static void split(const int16_t *signal, halves *h) {
    kl_running_sum running;
    kl_running_sum_fill(&running, signal);
    for (int32_t i = 0; i < PAIRS; i++) {
        h->ticks[0][i] = kl_band_passed(&running, 2 * i, SMOOTHING_REACH, TREND_REACH);
        h->ticks[1][i] = kl_band_passed(&running, 2 * i + 1, SMOOTHING_REACH, TREND_REACH);
    }
    for (int32_t i = PAIRS; i < PAIRS + RUN; i++) h->ticks[0][i] = h->ticks[1][i] = 0;
}

static int32_t covariance(const halves *h, int32_t lag) {
    const int32_t count = PAIRS - lag / 2;
    return kl_sum_of_products(h->ticks[0], h->ticks[lag % 2] + lag / 2, (count + RUN - 1) & -RUN) / count;
}

static int32_t share(int32_t part, int32_t whole) {
    const int32_t coarse = 1 + whole / (INT32_MAX / KL_CUE_ONE / 16); /* keeps the product within 31 bits */
    return kl_within(part / coarse * KL_CUE_ONE / (whole / coarse + 1), -4 * KL_CUE_ONE, 4 * KL_CUE_ONE);
}

void kl_correlogram_fill(kl_correlogram *c, const kl_gait_window *window) {
    halves up, x, y, both;
    split(window->vertical, &up);
    split(window->horizontal[0], &x);
    split(window->horizontal[1], &y);
    for (int32_t half = 0; half < 2; half++) /* their sum gives the cross terms in one pass */
        for (int32_t i = 0; i < PAIRS + RUN; i++)
            both.ticks[half][i] = (int16_t)(x.ticks[half][i] + y.ticks[half][i]);
    const int32_t vertical = covariance(&up, 0), level = covariance(&x, 0) + covariance(&y, 0);
    c->intensity = kl_log_power(vertical);
    for (int32_t lag = 0; lag < KL_LAGS; lag++) {
        const int32_t xx = share(covariance(&x, lag), level), yy = share(covariance(&y, lag), level);
        const int32_t xy = share(covariance(&both, lag), level) - xx - yy;
        const int32_t spread = kl_whole_sqrt((xx - yy) * (xx - yy) + xy * xy);
        c->at[lag][0] = (int16_t)share(covariance(&up, lag), vertical);
        c->at[lag][1] = (int16_t)((xx + yy + spread) / 2);
        c->at[lag][2] = (int16_t)((xx + yy - spread) / 2);
    }
}

void kl_stride_cues(const kl_correlogram *c, int32_t lag, int32_t *cues) {
    KL_UNROLLED for (int32_t halvings = 0; halvings <= 2; halvings++) {
        const int32_t parts = 1 << halvings;
        const int16_t *below = c->at[lag / parts], *above = c->at[lag / parts + 1];
        KL_UNROLLED for (int32_t i = 0; i < 3; i++) *cues++ =
            below[i] + (above[i] - below[i]) * (lag % parts) / parts;
    }
    const int32_t log_ratio = 2 * KL_CUE_ONE * (lag - USUAL_STRIDE) / (lag + USUAL_STRIDE); /* nearly */
    cues[0] = log_ratio;
    cues[1] = log_ratio * log_ratio / KL_CUE_ONE;
    cues[2] = log_ratio * c->intensity / KL_CUE_ONE; /* vigorous gait is quick */
}

void kl_stride_score(kl_stride_scores *scores, const kl_correlogram *c, const int16_t *weights) {
    for (int32_t i = 0; i < KL_STRIDES; i++) {
        int32_t cues[KL_STRIDE_CUES], sum = 0;
        kl_stride_cues(c, KL_SHORTEST_STRIDE + i, cues);
        KL_UNROLLED for (int32_t cue = 0; cue < KL_STRIDE_CUES; cue++) sum += weights[cue] * cues[cue];
        scores->of[i] = (int16_t)kl_within(sum / KL_CUE_ONE, -MOST_SCORE, MOST_SCORE);
    }
}

void kl_stride_remember(kl_stride_scores *scores, kl_stride_scores *memory) {
    for (int32_t i = 0; i < KL_STRIDES; i++) {
        memory->of[i] = (int16_t)(memory->of[i] + (scores->of[i] - memory->of[i]) / MEMORY_SLOTS);
        scores->of[i] = (int16_t)(scores->of[i] + MEMORY_WEIGHT * memory->of[i]);
    }
}

int32_t kl_stride_lag(const kl_stride_scores *scores) {
    int32_t best = 0;
    for (int32_t i = 1; i < KL_STRIDES; i++)
        if (scores->of[i] > scores->of[best]) best = i;
    return KL_SHORTEST_STRIDE + best;
}
