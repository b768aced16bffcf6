#include "madgwick.h"

#include "vec.h"

/* Valenti's two closed forms: each is taken on the side where it is far from its singularity. */
static kl_quat valenti_start(kl_vec acc) {
    if (acc.z >= 0.0f) return kl_levelling(acc);
    return kl_normalized((kl_quat){acc.y, kl_norm(acc) - acc.z, 0.0f, acc.x});
}

/* The gradient, over the quaternion, of half the squared distance between estimated and measured up. */
static kl_quat gradient(kl_quat q, kl_vec measured_up) {
    const kl_vec f = kl_scale(kl_sub(kl_up(q), measured_up), 2.0f);
    return (kl_quat){q.x * f.y - q.y * f.x, q.z * f.x + q.w * f.y - 2.0f * q.x * f.z,
                     q.z * f.y - q.w * f.x - 2.0f * q.y * f.z, q.x * f.x + q.y * f.y};
}

void kl_madgwick_init(kl_madgwick *m, float rate_hz, float gain_radps) {
    m->quat = (kl_quat){1.0f, 0.0f, 0.0f, 0.0f};
    m->period_s = 1.0f / rate_hz;
    m->gain_radps = gain_radps;
    m->levelled = false;
}

void kl_madgwick_step(kl_madgwick *m, const kl_imu_sample *sample) {
    if (!kl_is_possible(sample)) return;
    if (!m->levelled) {
        m->quat = valenti_start(sample->acc_mps2);
        m->levelled = true;
        return;
    }
    const kl_quat q = m->quat = kl_turned(m->quat, kl_scale(sample->gyr_radps, m->period_s));
    const float acc_mps2 = kl_norm(sample->acc_mps2);
    if (acc_mps2 < 1e-3f) return; /* free fall shows no up */

    const kl_quat g = gradient(q, kl_scale(sample->acc_mps2, 1.0f / acc_mps2));
    const float k =
        m->gain_radps * m->period_s / kl_sqrt(g.w * g.w + g.x * g.x + g.y * g.y + g.z * g.z + 1e-12f);
    m->quat = kl_normalized((kl_quat){q.w - k * g.w, q.x - k * g.x, q.y - k * g.y, q.z - k * g.z});
}

void kl_madgwick_run(kl_madgwick *m, const kl_vec *acc_mps2, const kl_vec *gyr_radps, size_t count,
                     kl_quat *quats) {
    for (size_t i = 0; i < count; i++) {
        kl_madgwick_step(m, &(kl_imu_sample){acc_mps2[i], gyr_radps[i]});
        quats[i] = m->quat;
    }
}
