/* Madgwick's gradient-descent filter (2011), started from the first acceleration as in Valenti et al. (2015).
 */
#ifndef KL_MADGWICK_H
#define KL_MADGWICK_H

#include "types.h"

typedef struct {
    kl_quat quat;
    float period_s;
    float gain_radps; /* Madgwick's beta */
    bool levelled;
} kl_madgwick;

void kl_madgwick_init(kl_madgwick *m, float rate_hz, float gain_radps);

/* A sample with NaN or an impossible value is skipped. */
void kl_madgwick_step(kl_madgwick *m, const kl_imu_sample *sample);

void kl_madgwick_run(kl_madgwick *m, const kl_vec *acc_mps2, const kl_vec *gyr_radps, size_t count,
                     kl_quat *quats);

#endif
