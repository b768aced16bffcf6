#include "signals.h"

/* Each sum waits for the one before it, so several columns cost no more than one. */
enum { LANES = 3 };

#define FOR_LANES(columns, function, ...)                                                                    \
    for (size_t first = 0; first < (columns); first += LANES) {                                              \
        if ((columns) - first == 1)                                                                          \
            function(1, first, __VA_ARGS__);                                                                 \
        else if ((columns) - first == 2)                                                                     \
            function(2, first, __VA_ARGS__);                                                                 \
        else                                                                                                 \
            function(LANES, first, __VA_ARGS__);                                                             \
    }

static inline void one_way(int lanes, size_t first, ptrdiff_t samples, ptrdiff_t stride,
                           const double *section, double *signal) {
    const double b0 = section[0], b1 = section[1], b2 = section[2], a1 = section[4], a2 = section[5];
    double rest[LANES], next[LANES] = {0}, after[LANES] = {0}, *row = signal + first;
    for (int c = 0; c < lanes; c++) rest[c] = row[c];
    for (ptrdiff_t i = 0; i < samples; i++)
        for (int c = 0; c < lanes; c++) {
            const double x = row[i * stride + c] - rest[c], y = b0 * x + next[c];
            next[c] = (b1 * x + after[c]) - a1 * y;
            after[c] = b2 * x - a2 * y;
            row[i * stride + c] = y + rest[c];
        }
}

void kl_signals_both_ways(size_t samples, size_t columns, const double *section, double *signal) {
    if (!samples) return;
    const ptrdiff_t count = (ptrdiff_t)samples, stride = (ptrdiff_t)columns;
    FOR_LANES(columns, one_way, count, stride, section, signal)
    FOR_LANES(columns, one_way, count, -stride, section, signal + (count - 1) * stride)
}

static inline ptrdiff_t mirrored(ptrdiff_t row, ptrdiff_t samples) {
    while (row < 0 || row >= samples) row = row < 0 ? -1 - row : 2 * samples - 1 - row;
    return row;
}

static inline void slide(int lanes, size_t first, ptrdiff_t samples, ptrdiff_t stride, ptrdiff_t reach,
                         const double *signal, double *mean) {
    const double share = 1 / (double)(2 * reach + 1), *in = signal + first;
    double sum[LANES] = {0}, *out = mean + first;
    for (ptrdiff_t i = -reach; i <= reach; i++)
        for (int c = 0; c < lanes; c++) sum[c] += in[mirrored(i, samples) * stride + c];
    for (ptrdiff_t i = 0; i < samples; i++) {
        const double *entering = in + mirrored(i + reach + 1, samples) * stride;
        const double *leaving = in + mirrored(i - reach, samples) * stride;
        for (int c = 0; c < lanes; c++) {
            out[i * stride + c] = share * sum[c];
            sum[c] += entering[c] - leaving[c];
        }
    }
}

void kl_signals_moving_mean(size_t samples, size_t columns, size_t reach, const double *signal,
                            double *mean) {
    if (!samples) return;
    FOR_LANES(columns, slide, (ptrdiff_t)samples, (ptrdiff_t)columns, (ptrdiff_t)reach, signal, mean)
}

/* Keeps `window` in order as one of its values gives way to another. */
static void exchange(double *window, size_t size, double leaving, double entering) {
    size_t at = 0;
    for (size_t left = size; left > 1; left -= left / 2)
        at += window[at + left / 2] <= leaving ? left / 2 : 0;
    for (; at > 0 && window[at - 1] > entering; at--) window[at] = window[at - 1];
    for (; at + 1 < size && window[at + 1] < entering; at++) window[at] = window[at + 1];
    window[at] = entering;
}

void kl_signals_moving_median(size_t samples, size_t reach, const double *signal, double *window,
                              double *median) {
    if (!samples) return;
    const size_t size = 2 * reach + 1;
    for (size_t i = 0; i < size; i++) window[i] = signal[0];
    for (size_t i = 0; i < samples + reach; i++) {
        const double leaving = signal[i > size ? i - size : 0],
                     entering = signal[i < samples ? i : samples - 1];
        if (leaving != entering) exchange(window, size, leaving, entering);
        if (i >= reach) median[i - reach] = window[reach];
    }
}

static inline void accumulate(int lanes, size_t first, size_t samples, size_t stride, double period_s,
                              const double *signal, double *area) {
    double sum[LANES] = {0};
    for (size_t i = 0; i < samples; i++)
        for (int c = 0; c < lanes; c++) {
            const size_t at = i * stride + first + (size_t)c;
            if (i) sum[c] += (signal[at] + signal[at - stride]) * (period_s / 2);
            area[at] = sum[c];
        }
}

void kl_signals_integral(size_t samples, size_t columns, double period_s, const double *signal,
                         double *area) {
    FOR_LANES(columns, accumulate, samples, columns, period_s, signal, area)
}

static inline void stretch(int lanes, size_t first, size_t samples, size_t stride, size_t every,
                           const double *coarse, double *fine) {
    for (size_t start = 0; start < samples; start += every, coarse += stride) {
        const double *from = coarse + first, *to = start + every < samples ? from + stride : from;
        double value[LANES], step[LANES];
        for (int c = 0; c < lanes; c++) {
            value[c] = from[c];
            step[c] = (to[c] - from[c]) / (double)every;
        }
        for (size_t i = start; i < start + every && i < samples; i++)
            for (int c = 0; c < lanes; c++) {
                fine[i * stride + first + (size_t)c] += value[c];
                value[c] += step[c];
            }
    }
}

void kl_signals_add_stretched(size_t samples, size_t columns, size_t every, const double *coarse,
                              double *fine) {
    FOR_LANES(columns, stretch, samples, columns, every, coarse, fine)
}
