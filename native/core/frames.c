#include "frames.h"

#include "scalar.h"

#define PEAK_S 0.015f /* chosen so that an impact measures much the same at any rate */

void kl_framer_init(kl_framer *f, float rate_hz) {
    *f = (kl_framer){.sample_share = kl_min(KL_FRAME_HZ / rate_hz, 1.0f),
                     .peak_smoothing = kl_smoothing(1.0f / rate_hz, PEAK_S),
                     .smooth_force_mps2 = KL_GRAVITY_MPS2};
}

/* Follows the peak, and gives the size of the specific force. */
static inline float measure_force_mps2(kl_framer *f, const kl_imu_sample *sample) {
    const float force_mps2 = kl_norm(sample->acc_mps2);
    f->smooth_force_mps2 += f->peak_smoothing * (force_mps2 - f->smooth_force_mps2);
    f->peak_mps2 = kl_max(f->peak_mps2, f->smooth_force_mps2);
    return force_mps2;
}

static inline void add_sizes(kl_framer *f, float force_mps2, const kl_vec *gyr_radps, float share) {
    kl_frame_sums *s = &f->sums;
    s->force_mps2 += force_mps2 * share;
    s->force_square_m2ps4 += force_mps2 * share * force_mps2;
    if (gyr_radps) s->gyr_square_rad2ps2 += kl_dot(*gyr_radps, *gyr_radps) * share;
    f->filled += share;
}

static inline void add_vectors(kl_framer *restrict f, const kl_imu_sample *sample, const kl_quat *attitude,
                               float share) {
    kl_frame_sums *s = &f->sums;
    const kl_vec acc_mps2 = kl_scale(sample->acc_mps2, share);
    s->acc_mps2 = kl_add(s->acc_mps2, acc_mps2);
    if (!attitude) {
        f->lacks_gyroscope = true;
        return;
    }
    const kl_vec up = kl_scale(kl_up(*attitude), share);
    s->up = kl_add(s->up, up);
    s->world_acc_mps2 = kl_add(s->world_acc_mps2, kl_rotate(*attitude, acc_mps2));
    s->yaw_radps += kl_dot(up, sample->gyr_radps);
}

static void take(kl_framer *f, kl_frame *frame) {
    const kl_frame_sums *s = &f->sums;
    const kl_vec mean_mps2 = f->lacks_gyroscope ? s->acc_mps2 : s->world_acc_mps2;
    *frame =
        (kl_frame){.acc_mps2 = s->acc_mps2,
                   .shake_mps2 = kl_sqrt(kl_max(s->force_square_m2ps4 - kl_dot(mean_mps2, mean_mps2), 0.0f)),
                   .force_mps2 = s->force_mps2,
                   .peak_mps2 = f->peak_mps2,
                   .gyroscope = !f->lacks_gyroscope};
    if (frame->gyroscope) {
        frame->up = kl_unit(s->up);
        frame->upward_mps2 = mean_mps2.z - KL_GRAVITY_MPS2;
        frame->sideways_mps2 = kl_sqrt(kl_square(mean_mps2.x) + kl_square(mean_mps2.y));
        frame->yaw_radps = s->yaw_radps;
        frame->spin_radps = kl_sqrt(s->gyr_square_rad2ps2);
    }
    f->sums = (kl_frame_sums){0};
    f->peak_mps2 = f->filled = 0.0f;
    f->lacks_gyroscope = false;
}

bool kl_framer_is_due(const kl_framer *f) {
    return f->sample_share >= 1.0f - f->filled;
}

bool kl_framer_step(kl_framer *restrict f, const kl_imu_sample *sample, const kl_quat *attitude,
                    kl_frame *frame) {
    const float force_mps2 = measure_force_mps2(f, sample);
    const kl_vec *gyr_radps = attitude ? &sample->gyr_radps : NULL;
    const bool completes = kl_framer_is_due(f);
    float share = f->sample_share;
    if (completes) {
        /* A sample that straddles two frames is shared between them, so that no impulse is lost. */
        const float room = 1.0f - f->filled;
        add_sizes(f, force_mps2, gyr_radps, room);
        add_vectors(f, sample, attitude, room);
        take(f, frame);
        share -= room;
    }
    add_sizes(f, force_mps2, gyr_radps, share);
    add_vectors(f, sample, attitude, share);
    return completes;
}

void kl_framer_add_sizes(kl_framer *restrict f, const kl_imu_sample *sample) {
    add_sizes(f, measure_force_mps2(f, sample), &sample->gyr_radps, f->sample_share);
}

void kl_framer_add_vectors(kl_framer *f, const kl_imu_sample *mean, const kl_quat *attitude, uint32_t count) {
    add_vectors(f, mean, attitude, f->sample_share * (float)count);
}
