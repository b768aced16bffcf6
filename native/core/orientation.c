#include "orientation.h"

#include "covariance.h"

/* Fitted: set by eye on BROAD and FallAllD. */
#define CORRECTION_RATE_HZ 10.0f
#define VELOCITY_NOISE 0.12f      /* m/s root s; with TILT_NOISE it sets how slowly tilt follows gravity */
#define REST_VELOCITY_NOISE 0.01f /* m/s root s */
#define TILT_NOISE 0.0015f        /* rad / root s */
#define TURN_NOISE 0.0005f        /* root s: scale and alignment errors grow with the rate of turn */
#define BIAS_NOISE 0.00005f       /* rad/s / root s */
#define REST_BIAS_NOISE_RADPS 0.002f
#define START_TILT_RAD 0.2f
#define START_VELOCITY_MPS 0.5f
#define START_BIAS_RADPS (2.0f * KL_DEGREE_RAD)
#define MEAN_ACC_S 2.0f
#define LOST_COSINE 0.866f       /* 30 degrees: no body keeps up such an acceleration for MEAN_ACC_S */
#define LOST_REST_COSINE 0.9994f /* 2 degrees */
#define LOST_BIAS_RADPS (0.5f * KL_DEGREE_RAD)
#define LOST_TILT_NOISE_RAD 1.0f
#define BRIDGED_S 0.1f
#define JOLT_RAD 0.05f
#define JOLT_MPS 0.3f
#define JOLT_RATIO 4.0f
#define USUAL_JUMP_S 0.5f
/* Physics: the narrowest range that chips offer. */
#define LOWEST_RANGE_RADPS 4.0f /* just under 250 degrees a second */

enum { TILT_X, TILT_Y, VELOCITY_X, VELOCITY_Y, BIAS_X, BIAS_Y, BIAS_Z, STATES };

static const kl_vec ZERO = {0.0f, 0.0f, 0.0f};

/* Takes `gravity_mps2` (world axes) as up, and forgets what was known of tilt and velocity. */
static void level(kl_orientation *o, kl_vec gravity_mps2) {
    o->quat = kl_normalized(kl_multiply(kl_levelling(gravity_mps2), o->quat));
    o->velocity_mps = ZERO;
    o->mean_acc_mps2 = (kl_vec){0.0f, 0.0f, KL_GRAVITY_MPS2};
    for (int i = 0; i < BIAS_X; i++) {
        const float variance = kl_square(i < VELOCITY_X ? START_TILT_RAD : START_VELOCITY_MPS);
        for (int j = 0; j < STATES; j++) o->covariance[i][j] = o->covariance[j][i] = i == j ? variance : 0.0f;
    }
}

static void clear_sums(kl_orientation *o) {
    o->since_correction.count = 0;
    o->since_correction.sum.acc_mps2 = o->since_correction.sum.gyr_radps = o->acc_sum_mps2 = ZERO;
    o->tilt_noise_radps = o->velocity_noise_mps2 = 0.0f;
}

static void start(kl_orientation *o, const kl_imu_sample *first) {
    level(o, kl_rotate(o->quat, first->acc_mps2));
    clear_sums(o);
    kl_rest_init(&o->rest, first);
    o->last = *first;
    o->gyr_jumps.usual = o->acc_jumps.usual = 0.0f;
    o->levelled = true;
}

static bool is_clipped(float now_radps, float before_radps) {
    return now_radps == before_radps && kl_abs(now_radps) > LOWEST_RANGE_RADPS;
}

/* Adds to `noise` how far a jump goes beyond both the least jolt and the jumps of late. */
static inline void add_excess_jump(float *noise, kl_vec jump, kl_jumps *jumps, float share) {
    float square = kl_dot(jump, jump);
    if (square > jumps->least_jolt) {
        const float limit = jumps->least_jolt + kl_square(JOLT_RATIO) * jumps->usual;
        *noise += kl_max(kl_sqrt(square) - kl_sqrt(limit), 0.0f);
        square = kl_min(square, limit);
    }
    jumps->usual += share * (square - jumps->usual);
}

/* A signal that jumps, or sits at its limit, says little about what happened between its samples. */
static void add_process_noise(kl_orientation *o, const kl_imu_sample *s) {
    const kl_vec now = s->gyr_radps, before = o->last.gyr_radps;
    add_excess_jump(&o->tilt_noise_radps, kl_sub(now, before), &o->gyr_jumps, o->jump_share);
    add_excess_jump(&o->velocity_noise_mps2, kl_sub(s->acc_mps2, o->last.acc_mps2), &o->acc_jumps,
                    o->jump_share);
    if (!kl_is_within(now, LOWEST_RANGE_RADPS) &&
        (is_clipped(now.x, before.x) || is_clipped(now.y, before.y) || is_clipped(now.z, before.z)))
        o->tilt_noise_radps += 0.25f * kl_norm(now);
}

static inline void integrate(kl_orientation *o, const kl_imu_sample *s) {
    const kl_vec turn_rad = kl_scale(kl_sub(s->gyr_radps, o->bias_radps), o->period_s);
    const bool slight = kl_is_within(turn_rad, KL_SLIGHT_TURN_RAD);
    const kl_quat quat = slight ? kl_slightly_turned(o->quat, turn_rad) : kl_turned(o->quat, turn_rad);
    /* The acceleration belongs to the middle of that turn. */
    const kl_vec acc_mps2 = kl_sub(s->acc_mps2, kl_scale(kl_cross(turn_rad, s->acc_mps2), 0.5f));
    o->acc_sum_mps2 = kl_add(o->acc_sum_mps2, kl_rotate(quat, acc_mps2));
    o->quat = quat;
    kl_pool_add(&o->since_correction, s);
}

/* Carries errors over one step: bias leaks into tilt, and tilt leaks gravity into velocity. */
static inline void apply_f(float *error, int stride, kl_vec forward_s, kl_vec left_s, float fall_mps) {
    const kl_vec bias = {error[BIAS_X * stride], error[BIAS_Y * stride], error[BIAS_Z * stride]};
    error[TILT_X * stride] -= kl_dot(forward_s, bias);
    error[TILT_Y * stride] -= kl_dot(left_s, bias);
    error[VELOCITY_X * stride] += fall_mps * error[TILT_Y * stride];
    error[VELOCITY_Y * stride] -= fall_mps * error[TILT_X * stride];
}

static void predict(kl_orientation *o, float step_s, kl_vec turn_radps) {
    const kl_vec forward_s = kl_scale(kl_forward(o->quat), step_s),
                 left_s = kl_scale(kl_left(o->quat), step_s);
    const float fall_mps = KL_GRAVITY_MPS2 * step_s;
    float (*p)[KL_ROW] = o->covariance;
    /* F P F'. The bias' own rows follow by symmetry, which rounding would otherwise break. */
    for (int j = 0; j < STATES; j++) apply_f((float *)p + j, KL_ROW, forward_s, left_s, fall_mps);
    for (int i = 0; i < BIAS_X; i++) apply_f(p[i], 1, forward_s, left_s, fall_mps);
    KL_UNROLLED for (int i = 0; i < BIAS_X; i++) KL_UNROLLED for (int j = i + 1; j < STATES; j++) p[j][i] =
        p[i][j];

    const float tilt_variance =
        (kl_square(TILT_NOISE) + kl_square(TURN_NOISE) * kl_dot(turn_radps, turn_radps)) * step_s +
        kl_square(o->tilt_noise_radps * o->period_s);
    for (int i = TILT_X; i <= TILT_Y; i++) p[i][i] += tilt_variance;
    for (int i = VELOCITY_X; i <= VELOCITY_Y; i++) p[i][i] += kl_square(o->velocity_noise_mps2 * o->period_s);
    for (int i = BIAS_X; i <= BIAS_Z; i++)
        if (p[i][i] < kl_square(START_BIAS_RADPS)) p[i][i] += kl_square(BIAS_NOISE) * step_s;
}

/* Updates `error` with a measurement of one of its elements. */
static void observe(kl_orientation *o, float *restrict error, int state, float measured, float variance) {
    const float per_sigma = 1.0f / kl_sqrt(o->covariance[state][state] + variance);
    const float sigmas = (measured - error[state]) * per_sigma;
    float row[KL_ROW];
    KL_UNROLLED for (int i = 0; i < KL_ROW; i++) row[i] = o->covariance[state][i] * per_sigma;
    KL_UNROLLED for (int i = 0; i < STATES; i++) error[i] += row[i] * sigmas;
    kl_downdate(STATES, o->covariance, row);
}

static void observe_bias(kl_orientation *o, float *error, kl_vec gyr_radps) {
    const kl_vec off = kl_sub(gyr_radps, o->bias_radps);
    /* A reading far from the known bias is more likely a slow turn, so it counts for less. */
    const float variance =
        kl_square(REST_BIAS_NOISE_RADPS) + 10.0f * o->rest.gyr_variance_rad2ps2 + kl_dot(off, off);
    observe(o, error, BIAS_X, off.x, variance);
    observe(o, error, BIAS_Y, off.y, variance);
    observe(o, error, BIAS_Z, off.z, variance);
}

static void correct(kl_orientation *o, kl_vec gyr_radps, float step_s) {
    float error[STATES];
    KL_UNROLLED for (int i = 0; i < STATES; i++) error[i] = 0.0f;
    const float variance = kl_square(o->rest.resting ? REST_VELOCITY_NOISE : VELOCITY_NOISE) / step_s;
    observe(o, error, VELOCITY_X, -o->velocity_mps.x, variance);
    observe(o, error, VELOCITY_Y, -o->velocity_mps.y, variance);
    if (o->rest.resting) observe_bias(o, error, gyr_radps);

    const kl_quat tilt = {1.0f, 0.5f * error[TILT_X], 0.5f * error[TILT_Y], 0.0f};
    o->quat = kl_normalized(kl_multiply(tilt, o->quat));
    o->velocity_mps = kl_add(o->velocity_mps, (kl_vec){error[VELOCITY_X], error[VELOCITY_Y], 0.0f});
    o->bias_radps = kl_add(o->bias_radps, (kl_vec){error[BIAS_X], error[BIAS_Y], error[BIAS_Z]});
}

/* While gravity holds steady, a rate of tilt can only be bias. */
static void blame_bias(kl_orientation *o) {
    const kl_vec up = kl_unit(o->rest.mean.acc_mps2), off = kl_sub(o->rest.mean.gyr_radps, o->bias_radps);
    const kl_vec tilting_radps = kl_sub(off, kl_scale(up, kl_dot(off, up)));
    if (kl_norm(tilting_radps) > LOST_BIAS_RADPS) o->bias_radps = kl_add(o->bias_radps, tilting_radps);
}

static void filter(kl_orientation *o) {
    const float samples = (float)o->since_correction.count, step_s = o->period_s * samples;
    const kl_imu_sample mean = kl_pool_take(&o->since_correction);
    const kl_vec acc_mps2 = kl_scale(o->acc_sum_mps2, 1.0f / samples);
    kl_rest_step(&o->rest, &mean, step_s);
    o->velocity_mps = kl_add(o->velocity_mps, (kl_vec){acc_mps2.x * step_s, acc_mps2.y * step_s, 0.0f});
    const float forgotten = kl_min(o->tilt_noise_radps * o->period_s / LOST_TILT_NOISE_RAD, 1.0f);
    o->mean_acc_mps2 = kl_scale(o->mean_acc_mps2, 1.0f - forgotten * forgotten);
    o->mean_acc_mps2 = kl_towards(o->mean_acc_mps2, acc_mps2, kl_smoothing(step_s, MEAN_ACC_S));

    /* The Kalman filter holds for small errors only, and may have blamed a large one on the bias. */
    const kl_vec gravity_mps2 = o->rest.resting ? acc_mps2 : o->mean_acc_mps2;
    if (gravity_mps2.z < (o->rest.resting ? LOST_REST_COSINE : LOST_COSINE) * kl_norm(gravity_mps2)) {
        level(o, gravity_mps2);
        if (o->rest.resting) blame_bias(o);
        for (int i = BIAS_X; i <= BIAS_Z; i++) o->covariance[i][i] += kl_square(LOST_BIAS_RADPS);
    }

    predict(o, step_s, kl_sub(mean.gyr_radps, o->bias_radps));
    correct(o, mean.gyr_radps, step_s);
    clear_sums(o);
    /* Subnormal numbers are slow. */
    o->gyr_jumps.usual = kl_max(o->gyr_jumps.usual, 1e-12f);
    o->acc_jumps.usual = kl_max(o->acc_jumps.usual, 1e-12f);
}

void kl_orientation_init(kl_orientation *o, float rate_hz) {
    o->quat = (kl_quat){1.0f, 0.0f, 0.0f, 0.0f};
    o->bias_radps = ZERO;
    o->rest.resting = false;
    o->period_s = 1.0f / rate_hz;
    o->samples_a_correction = (uint32_t)(rate_hz / CORRECTION_RATE_HZ + 0.5f);
    o->gyr_jumps.least_jolt = kl_square(JOLT_RAD * rate_hz);
    o->acc_jumps.least_jolt = kl_square(JOLT_MPS * rate_hz);
    o->jump_share = kl_min(o->period_s / USUAL_JUMP_S, 1.0f);
    for (int i = 0; i < STATES; i++)
        for (int j = 0; j < KL_ROW; j++) o->covariance[i][j] = i == j ? kl_square(START_BIAS_RADPS) : 0.0f;
    kl_orientation_gap(o);
}

void kl_orientation_gap(kl_orientation *o) {
    o->levelled = false;
    o->missing_s = 0.0f;
}

void kl_orientation_advance(kl_orientation *o, const kl_imu_sample *given) {
    const kl_imu_sample sample = *given;
    if (!o->levelled) {
        start(o, given);
        return;
    }
    add_process_noise(o, &sample);
    integrate(o, &sample);
    o->last = sample;
    if (o->since_correction.count >= o->samples_a_correction) filter(o);
}

kl_quat kl_orientation_coast(kl_orientation *o, const kl_imu_sample *mean, uint32_t count) {
    const float samples = (float)count;
    const kl_vec turn_rad = kl_scale(kl_sub(mean->gyr_radps, o->bias_radps), o->period_s);
    /* Each sample's own orientation is that at its end, half a sample after its acceleration. */
    const kl_quat attitude = kl_slightly_turned(o->quat, kl_scale(turn_rad, 0.5f * (samples + 1.0f)));
    const kl_vec acc_mps2 = kl_sub(mean->acc_mps2, kl_scale(kl_cross(turn_rad, mean->acc_mps2), 0.5f));
    o->acc_sum_mps2 = kl_add(o->acc_sum_mps2, kl_scale(kl_rotate(attitude, acc_mps2), samples));
    o->quat = kl_slightly_turned(o->quat, kl_scale(turn_rad, samples));

    kl_pool *since = &o->since_correction;
    since->sum.acc_mps2 = kl_add(since->sum.acc_mps2, kl_scale(mean->acc_mps2, samples));
    since->sum.gyr_radps = kl_add(since->sum.gyr_radps, kl_scale(mean->gyr_radps, samples));
    since->count += count;
    const float kept = 1.0f - o->jump_share * samples;
    o->gyr_jumps.usual *= kept, o->acc_jumps.usual *= kept;
    o->last = *mean;
    return attitude;
}

void kl_orientation_step(kl_orientation *o, const kl_imu_sample *sample) {
    const bool possible = kl_is_possible(sample);
    o->missing_s = possible ? 0.0f : o->missing_s + o->period_s;
    if (possible || (o->levelled && o->missing_s <= BRIDGED_S))
        kl_orientation_advance(o, possible ? sample : &o->last);
    else
        kl_orientation_gap(o);
}

void kl_orientation_run(kl_orientation *o, const kl_vec *acc_mps2, const kl_vec *gyr_radps, size_t count,
                        kl_quat *quats) {
    for (size_t i = 0; i < count; i++) {
        kl_orientation_step(o, &(kl_imu_sample){acc_mps2[i], gyr_radps[i]});
        quats[i] = o->quat;
    }
}
