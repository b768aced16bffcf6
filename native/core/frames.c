#include "frames.h"

#include "scalar.h"

#define PEAK_S 0.015f /* so that an impact measures much the same at any rate */

void kl_framer_init(kl_framer *f, float rate_hz) {
    *f = (kl_framer){.sample_share = kl_min(KL_FRAME_HZ / rate_hz, 1.0f),
                     .peak_smoothing = kl_smoothing(1.0f / rate_hz, PEAK_S),
                     .force_mps2 = KL_GRAVITY_MPS2};
}

static inline void add(kl_framer *f, kl_vec up, kl_vec acc_mps2, kl_vec gyr_radps, float share) {
    f->up = kl_add(f->up, kl_scale(up, share));
    f->acc_mps2 = kl_add(f->acc_mps2, kl_scale(acc_mps2, share));
    f->acc_square_m2ps4 += kl_dot(acc_mps2, acc_mps2) * share;
    f->gyr_square_rad2ps2 += kl_dot(gyr_radps, gyr_radps) * share;
    f->yaw_radps += kl_dot(up, gyr_radps) * share;
    f->filled += share;
}

static void take(kl_framer *f, kl_frame *frame) {
    const kl_vec acc = f->acc_mps2;
    *frame = (kl_frame){.up = kl_unit(f->up),
                        .upward_mps2 = acc.z,
                        .sideways_mps2 = kl_sqrt(acc.x * acc.x + acc.y * acc.y),
                        .shake_mps2 = kl_sqrt(kl_max(f->acc_square_m2ps4 - kl_dot(acc, acc), 0.0f)),
                        .peak_mps2 = f->peak_mps2,
                        .yaw_radps = f->yaw_radps,
                        .spin_radps = kl_sqrt(f->gyr_square_rad2ps2)};
    f->up = f->acc_mps2 = (kl_vec){0.0f, 0.0f, 0.0f};
    f->acc_square_m2ps4 = f->gyr_square_rad2ps2 = f->yaw_radps = f->peak_mps2 = f->filled = 0.0f;
}

bool kl_framer_step(kl_framer *f, const kl_imu_sample *sample, const kl_quat *attitude, kl_frame *frame) {
    const kl_vec up = kl_up(*attitude);
    kl_vec acc_mps2 = kl_rotate(*attitude, sample->acc_mps2);
    f->force_mps2 += f->peak_smoothing * (kl_norm(acc_mps2) - f->force_mps2);
    f->peak_mps2 = kl_max(f->peak_mps2, f->force_mps2);
    acc_mps2.z -= KL_GRAVITY_MPS2;

    /* A sample that straddles two frames is shared between them, so that no impulse is lost. */
    const float room = 1.0f - f->filled;
    add(f, up, acc_mps2, sample->gyr_radps, kl_min(f->sample_share, room));
    if (f->sample_share < room) return false;
    take(f, frame);
    add(f, up, acc_mps2, sample->gyr_radps, f->sample_share - room);
    return true;
}
