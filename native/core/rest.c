#include "rest.h"

#include "vec.h"

/* Fitted: set by eye on BROAD and FallAllD. */
#define MEAN_S 0.5f
#define STEADY_FOR_S 0.8f
#define STEADY_ACC_MPS2 0.15f
#define STEADY_GYR_RADPS (2.0f * KL_DEGREE_RAD)
#define LARGEST_BIAS_RADPS (10.0f * KL_DEGREE_RAD) /* real uncalibrated pendants reach 6 degrees a second */

void kl_rest_init(kl_rest *r, const kl_imu_sample *first) {
    r->resting = false;
    r->mean = *first;
    r->gyr_variance_rad2ps2 = 0.0f;
    r->steady_s = 0.0f;
}

void kl_rest_step(kl_rest *r, const kl_imu_sample *sample, float step_s) {
    const float share = kl_smoothing(step_s, MEAN_S);
    const kl_vec acc_off_mps2 = kl_sub(sample->acc_mps2, r->mean.acc_mps2);
    const kl_vec gyr_off_radps = kl_sub(sample->gyr_radps, r->mean.gyr_radps);
    r->mean.acc_mps2 = kl_towards(r->mean.acc_mps2, sample->acc_mps2, share);
    r->mean.gyr_radps = kl_towards(r->mean.gyr_radps, sample->gyr_radps, share);
    r->gyr_variance_rad2ps2 += share * (kl_dot(gyr_off_radps, gyr_off_radps) - r->gyr_variance_rad2ps2);

    const bool steady = kl_is_within(acc_off_mps2, STEADY_ACC_MPS2) &&
                        kl_is_within(gyr_off_radps, STEADY_GYR_RADPS) &&
                        kl_is_within(r->mean.gyr_radps, LARGEST_BIAS_RADPS);
    r->steady_s = steady ? kl_min(r->steady_s + step_s, STEADY_FOR_S) : 0.0f;
    r->resting = r->steady_s >= STEADY_FOR_S;
}
