#include "vertical.h"

#include "covariance.h"
#include "ring.h"

/* Physics: what a body and an uncalibrated chip may start with. */
#define START_SPEED_MPS 0.3f
#define START_DRIFT_MPS2 0.5f
#define START_OFFSET_MPS2 1.0f
#define START_SCALE_MPS2 0.1f
/* Fitted, from here on: set by eye on FallAllD, SisFall and the simulated sets. */
#define KNOWN_OFFSET_MPS2 0.1f
#define STILL_MPS 0.025f
/* Process noises of one frame. */
#define SPEED_NOISE_MPS 0.003f
#define SIDEWAYS_LEAK_S 0.018f /* misaligned axes turn horizontal acceleration into vertical */
#define SHAKE_LEAK_S 0.002f
#define DRIFT_NOISE_MPS2 0.006f
#define CALIBRATION_NOISE_MPS2 0.0003f
/* How much more variance a frame gets for the speed that the last pass found there. */
#define BLOCK (KL_FRAME_HZ / 2)
#define REACH (3 * BLOCK - 1)
#define FOUND_SPEED_GAIN 18.0f
#define FOUND_SPEED_CAP 300.0f /* times its ZUPT variance: no speed outlasts real stillness */

enum { SPEED, DRIFT, OFFSET, SCALE = OFFSET + 3, STATES = KL_VERTICAL_STATES };

void kl_vertical_init(kl_vertical *v) {
    v->settled = (kl_vertical_estimate){.covariance[DRIFT][DRIFT] = kl_square(START_DRIFT_MPS2)};
    for (int i = OFFSET; i < STATES; i++)
        v->settled.covariance[i][i] = kl_square(i < SCALE ? START_OFFSET_MPS2 : START_SCALE_MPS2);
    v->offset_mps2 = (kl_vec){0.0f, 0.0f, 0.0f};
    kl_vertical_gap(v);
}

void kl_vertical_gap(kl_vertical *v) {
    kl_vertical_estimate *e = &v->settled;
    for (int i = 0; i < STATES; i++) e->covariance[SPEED][i] = e->covariance[i][SPEED] = 0.0f;
    e->covariance[SPEED][SPEED] = kl_square(START_SPEED_MPS);
    e->state[SPEED] = 0.0f;
    v->settled_count = 0;
}

/* How each state carries into the speed at the end of this frame. */
static inline void speed_row_of_f(const kl_frame *frame, float *f_row) {
    const float up[3] = {frame->up.x, frame->up.y, frame->up.z};
    f_row[SPEED] = 1.0f;
    f_row[DRIFT] = -KL_FRAME_S;
    KL_UNROLLED for (int axis = 0; axis < 3; axis++) {
        f_row[OFFSET + axis] = -KL_FRAME_S * up[axis];
        f_row[SCALE + axis] = -KL_FRAME_S * up[axis] * up[axis];
    }
}

static inline float dot(const float *a, const float *b) {
    float sum = 0.0f;
    KL_UNROLLED for (int i = 0; i < STATES; i++) sum += a[i] * b[i];
    return sum;
}

static void predict(kl_vertical_estimate *e, const kl_frame *frame) {
    float f_row[STATES], row[STATES];
    speed_row_of_f(frame, f_row);
    e->state[SPEED] = dot(f_row, e->state) + frame->upward_mps2 * KL_FRAME_S;
    KL_UNROLLED for (int j = 0; j < STATES; j++) {
        float sum = e->covariance[SPEED][j];
        KL_UNROLLED for (int i = DRIFT; i < STATES; i++) sum += f_row[i] * e->covariance[i][j];
        row[j] = sum;
    }
    row[SPEED] = kl_max(dot(f_row, row), 0.0f) + kl_square(SPEED_NOISE_MPS) +
                 kl_square(SIDEWAYS_LEAK_S * frame->sideways_mps2) +
                 kl_square(SHAKE_LEAK_S * frame->shake_mps2);
    KL_UNROLLED for (int j = 0; j < STATES; j++) e->covariance[SPEED][j] = e->covariance[j][SPEED] = row[j];
    e->covariance[DRIFT][DRIFT] += kl_square(DRIFT_NOISE_MPS2);
}

static void zero_velocity_update(kl_vertical_estimate *e, kl_vertical_step *step) {
    const float per_sigma = 1.0f / kl_sqrt(e->covariance[SPEED][SPEED] + step->variance_m2ps2);
    const float sigmas = -e->state[SPEED] * per_sigma;
    float row[STATES];
    KL_UNROLLED for (int i = 0; i < STATES; i++) row[i] = e->covariance[SPEED][i] * per_sigma;
    KL_UNROLLED for (int i = 0; i < STATES; i++) e->state[i] += row[i] * sigmas;
    KL_UNROLLED for (int i = 0; i < STATES; i++) step->gain[i] = row[i] * per_sigma;
    kl_downdate(STATES, e->covariance, row);
    step->weighted_innovation = sigmas * per_sigma;
}

/* A chip's errors wander with temperature and age, but never beyond what a new chip may have. */
static void age_calibration(kl_vertical_estimate *e, int32_t frames) {
    for (int i = OFFSET; i < STATES; i++)
        if (e->covariance[i][i] < kl_square(i < SCALE ? START_OFFSET_MPS2 : START_SCALE_MPS2))
            e->covariance[i][i] += kl_square(CALIBRATION_NOISE_MPS2) * (float)frames;
}

/* One or two attitudes explain any error by some offset; only many tell the true one. */
static float known_offset_mps2(const kl_vertical_estimate *e, int axis) {
    const int i = OFFSET + axis;
    return e->state[i] / (1.0f + kl_square(e->covariance[i][i] / kl_square(KNOWN_OFFSET_MPS2)));
}

/* `found` points at the squares of the last pass's mean speeds, each over the BLOCK frames from its own on.
 *
 * Between the moves of a series the speed passes through zero, but trusting those instants would let the
 * estimate lock on to either extreme. So speed on both sides counts as speed here. */
static float speed_variance_m2ps2(float zupt_variance_m2ps2, const float *found) {
    const float here_m2ps2 = 0.5f * (found[1 - BLOCK] + found[0]);
    const float before_m2ps2 = kl_max(found[1 - 2 * BLOCK], found[-REACH]),
                after_m2ps2 = kl_max(found[BLOCK], found[2 * BLOCK]);
    const float found_m2ps2 = kl_max(here_m2ps2, kl_min(before_m2ps2, after_m2ps2));
    return zupt_variance_m2ps2 +
           kl_min(FOUND_SPEED_GAIN * found_m2ps2, FOUND_SPEED_CAP * zupt_variance_m2ps2);
}

static void square_found_speeds(const kl_frames *frames, int32_t first, int32_t count, float *found_m2ps2) {
    float sum_mps = 0.0f;
    for (int32_t i = 0; i < BLOCK - 1; i++) sum_mps += kl_at(frames, first + i)->speed_mps;
    for (int32_t i = 0; i < count; i++) {
        sum_mps += kl_at(frames, first + i + BLOCK - 1)->speed_mps;
        found_m2ps2[i] = kl_square(sum_mps * (1.0f / BLOCK));
        sum_mps -= kl_at(frames, first + i)->speed_mps;
    }
}

/* The disturbance smoother of Koopman (1993), which needs no stored covariances. */
static void smooth_backwards(const kl_vertical *v, kl_frames *frames, int32_t first) {
    float adjoint[STATES], f_row[STATES];
    for (int i = 0; i < STATES; i++) adjoint[i] = 0.0f;
    for (int32_t index = frames->count - 1; index >= first; index--) {
        const kl_vertical_step *step = &v->steps[index - first];
        kl_frame *frame = kl_edit(frames, index);
        const float residual = step->weighted_innovation - dot(step->gain, adjoint);
        frame->speed_mps = -step->variance_m2ps2 * residual;
        speed_row_of_f(frame, f_row);
        adjoint[SPEED] += residual;
        KL_UNROLLED for (int i = DRIFT; i < STATES; i++) adjoint[i] += f_row[i] * adjoint[SPEED];
    }
}

/* Most of a day is still. It has no speed to look for, and one frame a hop is enough to calibrate by. */
static bool is_still(const kl_frames *frames, int32_t first) {
    for (int32_t i = first; i < frames->count; i++)
        if (kl_at(frames, i)->zupt_variance_m2ps2 > kl_square(STILL_MPS)) return false;
    return true;
}

void kl_vertical_smooth(kl_vertical *v, kl_frames *frames, int32_t hop) {
    const int32_t settle = frames->count + hop - KL_VERTICAL_SPAN;
    const bool still = is_still(frames, v->settled_count);
    const int32_t first = still && v->settled_count > KL_VERTICAL_SPAN && settle > v->settled_count
                              ? settle - 1
                              : v->settled_count;
    const int32_t end = still ? settle : frames->count;
    float found_m2ps2[KL_VERTICAL_SPAN + 2 * REACH];
    square_found_speeds(frames, first - REACH, end - first + 2 * REACH, found_m2ps2);

    kl_vertical_estimate estimate = v->settled;
    for (int32_t index = first; index < end; index++) {
        kl_vertical_step *step = &v->steps[index - first];
        const kl_frame *frame = kl_at(frames, index);
        step->variance_m2ps2 =
            speed_variance_m2ps2(frame->zupt_variance_m2ps2, &found_m2ps2[index - first + REACH]);
        predict(&estimate, frame);
        zero_velocity_update(&estimate, step);
        if (index + 1 == settle) {
            v->settled = estimate;
            age_calibration(&v->settled, settle - v->settled_count);
            v->settled_count = settle;
        }
    }
    if (!still) smooth_backwards(v, frames, first);
    v->offset_mps2 = (kl_vec){known_offset_mps2(&v->settled, 0), known_offset_mps2(&v->settled, 1),
                              known_offset_mps2(&v->settled, 2)};
}
