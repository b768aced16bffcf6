#include "gait_window.h"

#include "gait_math.h"

#define MOST_MPS2 128 /* so that a tick fits 16 bits, and its sum 31 */
#define FINE_BITS 10  /* samples are summed in 1/1024 m/s² */
#define WHOLE_TICK (1 << 24)
#define WEIGHT_SHIFT 12 /* from the parts of a tick to those that weigh a sample */
#define AXIS_ONE 16384

void kl_ticker_init(kl_ticker *t, float rate_hz) {
    t->sample_share = (int32_t)((float)WHOLE_TICK * KL_TICK_HZ / rate_hz + 0.5f);
    kl_ticker_restart(t);
}

void kl_ticker_restart(kl_ticker *t) {
    t->count = t->filled = t->sum[0] = t->sum[1] = t->sum[2] = 0;
}

/* Adding to the exponent spares a float multiplication, which would be most of the cost of a still second. */
static int32_t fine(float value_mps2) {
    union {
        float value;
        uint32_t bits;
    } scaled = {value_mps2};
    scaled.bits += (uint32_t)FINE_BITS << 23;
    return kl_within((int32_t)scaled.value, -(MOST_MPS2 << FINE_BITS), (MOST_MPS2 << FINE_BITS) - 1);
}

/* The time before the first tick is taken to have been like it. */
static void push(kl_ticker *t) {
    const int32_t a_count = (WHOLE_TICK >> WEIGHT_SHIFT) * (1 << FINE_BITS) / KL_COUNTS;
    const int32_t x = t->sum[0] / a_count, y = t->sum[1] / a_count, z = t->sum[2] / a_count;
    const kl_tick tick = {(int16_t)x, (int16_t)y, (int16_t)z, (int16_t)kl_whole_sqrt(x * x + y * y + z * z)};
    if (t->count == 0)
        for (int32_t i = 0; i < KL_TICKS; i++) t->ring[i] = tick;
    t->ring[(uint32_t)t->count++ % KL_TICKS] = tick;
    t->filled = t->sum[0] = t->sum[1] = t->sum[2] = 0;
}

/* Fills the tick up to `filled` with one sample. */
static inline void fill(kl_ticker *t, int32_t filled, int32_t x, int32_t y, int32_t z) {
    const int32_t weight = (filled >> WEIGHT_SHIFT) - (t->filled >> WEIGHT_SHIFT);
    t->sum[0] += weight * x, t->sum[1] += weight * y, t->sum[2] += weight * z;
    t->filled = filled;
}

/* A sample that straddles two ticks is shared between them. */
void kl_ticker_add(kl_ticker *t, const kl_vec *acc_mps2) {
    const int32_t x = fine(acc_mps2->x), y = fine(acc_mps2->y), z = fine(acc_mps2->z);
    int32_t reached = t->filled + t->sample_share;
    for (; reached >= WHOLE_TICK; reached -= WHOLE_TICK) {
        fill(t, WHOLE_TICK, x, y, z);
        push(t);
    }
    fill(t, reached, x, y, z);
}

static const kl_tick *at(const kl_ticker *t, int32_t tick) {
    return &t->ring[(uint32_t)(t->count + tick) % KL_TICKS];
}

static kl_tick mean_since(const kl_ticker *t, int32_t first) {
    int32_t x = 0, y = 0, z = 0, length = 0;
    for (int32_t i = first; i < KL_TICKS; i++)
        x += at(t, i)->x, y += at(t, i)->y, z += at(t, i)->z, length += at(t, i)->length;
    const int32_t n = KL_TICKS - first;
    return (kl_tick){(int16_t)(x / n), (int16_t)(y / n), (int16_t)(z / n), (int16_t)(length / n)};
}

void kl_ticker_pad(kl_ticker *t) {
    const kl_tick mean = mean_since(t, KL_TICKS - KL_IN_TICKS(1.0f));
    t->ring[t->count++ % KL_TICKS] = mean;
}

int32_t kl_ticker_range(const kl_ticker *t, int32_t middle, int32_t reach) {
    int32_t least = INT16_MAX, most = 0;
    for (int32_t i = kl_in_window(middle - reach), last = kl_in_window(middle + reach); i <= last; i++) {
        const int32_t length = at(t, i)->length;
        least = length < least ? length : least;
        most = length > most ? length : most;
    }
    return most - least;
}

bool kl_ticker_stirs(const kl_ticker *t, int32_t least) {
    return kl_ticker_range(t, KL_SLOT_MIDDLE, KL_IN_TICKS(1.0f)) >= least;
}

static inline int16_t along(kl_tick axis, const kl_tick *tick) {
    return kl_limited((axis.x * tick->x + axis.y * tick->y + axis.z * tick->z) / AXIS_ONE);
}

static kl_tick whole_axis(kl_vec unit) {
    return (kl_tick){(int16_t)(AXIS_ONE * unit.x), (int16_t)(AXIS_ONE * unit.y), (int16_t)(AXIS_ONE * unit.z),
                     AXIS_ONE};
}

void kl_gait_window_fill(kl_gait_window *window, const kl_ticker *t) {
    const kl_tick mean = mean_since(t, 0);
    const kl_vec up = kl_unit((kl_vec){mean.x, mean.y, mean.z});
    const kl_vec not_up = kl_abs(up.x) < 0.7f ? (kl_vec){1.0f, 0.0f, 0.0f} : (kl_vec){0.0f, 1.0f, 0.0f};
    const kl_vec level = kl_unit(kl_cross(up, not_up));
    const kl_tick axes[2] = {whole_axis(level), whole_axis(kl_cross(up, level))};
    for (int32_t i = 0; i < KL_TICKS; i++) {
        const kl_tick tick = *at(t, i);
        window->vertical[i] = kl_limited(tick.length - mean.length);
        window->horizontal[0][i] = along(axes[0], &tick);
        window->horizontal[1][i] = along(axes[1], &tick);
    }
}
