/* Vector and quaternion arithmetic, inlined into each filter. */
#ifndef KL_VEC_H
#define KL_VEC_H

#include "types.h"

#define KL_GRAVITY_MPS2 9.80665f
#define KL_DEGREE_RAD 0.017453293f

static inline float kl_sqrt(float x) {
    return __builtin_sqrtf(x);
}

static inline float kl_abs(float x) {
    return __builtin_fabsf(x);
}

static inline float kl_min(float a, float b) {
    return a < b ? a : b;
}

static inline float kl_max(float a, float b) {
    return a > b ? a : b;
}

static inline float kl_clamp(float x, float low, float high) {
    return kl_min(kl_max(x, low), high);
}

/* The share of each new sample in a first-order low-pass. */
static inline float kl_smoothing(float step_s, float time_constant_s) {
    return step_s / (time_constant_s + step_s);
}

static inline kl_vec kl_add(kl_vec a, kl_vec b) {
    return (kl_vec){a.x + b.x, a.y + b.y, a.z + b.z};
}

static inline kl_vec kl_sub(kl_vec a, kl_vec b) {
    return (kl_vec){a.x - b.x, a.y - b.y, a.z - b.z};
}

static inline kl_vec kl_scale(kl_vec v, float factor) {
    return (kl_vec){v.x * factor, v.y * factor, v.z * factor};
}

/* `from`, moved by `share` of the way to `to`. */
static inline kl_vec kl_towards(kl_vec from, kl_vec to, float share) {
    return kl_add(from, kl_scale(kl_sub(to, from), share));
}

static inline float kl_dot(kl_vec a, kl_vec b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static inline kl_vec kl_cross(kl_vec a, kl_vec b) {
    return (kl_vec){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline float kl_norm(kl_vec v) {
    return kl_sqrt(kl_dot(v, v));
}

/* Shorter than `length`; false for NaN. */
static inline bool kl_is_within(kl_vec v, float length) {
    return kl_dot(v, v) < length * length;
}

static inline kl_quat kl_multiply(kl_quat a, kl_quat b) {
    return (kl_quat){
        a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z, a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
        a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x, a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w};
}

static inline kl_quat kl_normalized(kl_quat q) {
    const float k = 1.0f / kl_sqrt(q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z);
    return (kl_quat){q.w * k, q.x * k, q.y * k, q.z * k};
}

static inline kl_vec kl_rotate(kl_quat q, kl_vec v) {
    const kl_vec axis = {q.x, q.y, q.z};
    const kl_vec twice = kl_scale(kl_cross(axis, v), 2.0f);
    return kl_add(kl_add(v, kl_scale(twice, q.w)), kl_cross(axis, twice));
}

/* The world's x, y and z, in sensor axes. */
static inline kl_vec kl_forward(kl_quat q) {
    return (kl_vec){1.0f - 2.0f * (q.y * q.y + q.z * q.z), 2.0f * (q.x * q.y - q.w * q.z),
                    2.0f * (q.x * q.z + q.w * q.y)};
}

static inline kl_vec kl_left(kl_quat q) {
    return (kl_vec){2.0f * (q.x * q.y + q.w * q.z), 1.0f - 2.0f * (q.x * q.x + q.z * q.z),
                    2.0f * (q.y * q.z - q.w * q.x)};
}

static inline kl_vec kl_up(kl_quat q) {
    return (kl_vec){2.0f * (q.x * q.z - q.w * q.y), 2.0f * (q.y * q.z + q.w * q.x),
                    1.0f - 2.0f * (q.x * q.x + q.y * q.y)};
}

/* `q` after the sensor has turned by the rotation vector `turn_rad`, given in its own axes. */
static inline kl_quat kl_turned(kl_quat q, kl_vec turn_rad) {
    const float square = kl_dot(turn_rad, turn_rad);
    const kl_vec v = kl_scale(turn_rad, 0.5f + square * (1.0f / 24 + square * (1.0f / 240))); /* tan(a/2)/a */
    return kl_normalized(kl_multiply(q, (kl_quat){1.0f, v.x, v.y, v.z}));
}

/* The same with no root and no division, to float precision up to KL_SLIGHT_TURN_RAD. Rounding builds up in
 * the length. */
#define KL_SLIGHT_TURN_RAD 0.05f
static inline kl_quat kl_slightly_turned(kl_quat q, kl_vec turn_rad) {
    const float square = kl_dot(turn_rad, turn_rad);
    const kl_vec v = kl_scale(turn_rad, 0.5f - square * (1.0f / 48)); /* sin(a/2)/a */
    return kl_multiply(q, (kl_quat){1.0f - square * (1.0f / 8), v.x, v.y, v.z});
}

/* The shortest turn that points `v` up. It is the identity for a zero vector. */
static inline kl_quat kl_levelling(kl_vec v) {
    const float length = kl_norm(v);
    if (length < 1e-6f) return (kl_quat){1.0f, 0.0f, 0.0f, 0.0f};
    if (length + v.z < 1e-6f * length) return (kl_quat){0.0f, 1.0f, 0.0f, 0.0f};
    return kl_normalized((kl_quat){length + v.z, v.y, -v.x, 0.0f});
}

/* False for NaN too. The limits, 200 g and 5,700 degrees a second, lie beyond any chip worn on a body. */
static inline bool kl_is_possible_acc(kl_vec acc_mps2) {
    return kl_is_within(acc_mps2, 2000.0f);
}

static inline bool kl_is_possible_gyr(kl_vec gyr_radps) {
    return kl_is_within(gyr_radps, 100.0f);
}

static inline void kl_pool_add(kl_pool *pool, const kl_imu_sample *s) {
    pool->sum.acc_mps2 = kl_add(pool->sum.acc_mps2, s->acc_mps2);
    pool->sum.gyr_radps = kl_add(pool->sum.gyr_radps, s->gyr_radps);
    pool->count++;
}

/* Gives the mean of a pool that is not empty, and empties it. */
static inline kl_imu_sample kl_pool_take(kl_pool *pool) {
    const float share = 1.0f / (float)pool->count;
    const kl_imu_sample mean = {kl_scale(pool->sum.acc_mps2, share), kl_scale(pool->sum.gyr_radps, share)};
    pool->sum.acc_mps2 = pool->sum.gyr_radps = (kl_vec){0.0f, 0.0f, 0.0f};
    pool->count = 0;
    return mean;
}

static inline bool kl_is_possible(const kl_imu_sample *s) {
    return kl_is_possible_acc(s->acc_mps2) && kl_is_possible_gyr(s->gyr_radps);
}

#endif
