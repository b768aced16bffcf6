/* Orientation and gyroscope bias from one IMU, by a causal error-state Kalman filter (ESKF).
 *
 *   state        tilt error e (x, y), horizontal velocity error w (x, y), gyroscope bias error b (x, y, z)
 *   process      e -= dt R b;  w_x += dt g e_y;  w_y -= dt g e_x;  b is a random walk
 *   measurement  horizontal velocity = 0, loosely, since a body's stays small; at rest, gyroscope = bias
 *
 * Each sample only turns the quaternion and adds to the velocity (strapdown integration); the filter runs ten
 * times a second. Heading starts at zero and drifts. The design is Kinelet's own; docs/orientation.md sets it
 * beside VQF. */
#ifndef KL_ORIENTATION_H
#define KL_ORIENTATION_H

#include "rest.h"

#define KL_ORIENTATION_STATES 7

/* Squares of a signal's change from one sample to the next. */
typedef struct {
    float least_jolt, usual;
} kl_jumps;

typedef struct {
    kl_quat quat;
    kl_vec bias_radps;
    kl_rest rest;

    float period_s;
    uint32_t samples_a_correction;
    bool levelled;
    float missing_s;
    kl_imu_sample last;
    kl_pool since_correction;
    kl_vec acc_sum_mps2, velocity_mps, mean_acc_mps2; /* world axes */
    float tilt_noise_radps, velocity_noise_mps2;      /* summed over samples, from impacts and clipping */
    kl_jumps gyr_jumps, acc_jumps;
    float jump_share;
    float covariance[KL_ORIENTATION_STATES][KL_ROW];
} kl_orientation;

void kl_orientation_init(kl_orientation *o, float rate_hz);

/* A sample with NaN or an impossible value is bridged. */
void kl_orientation_step(kl_orientation *o, const kl_imu_sample *sample);

/* The same for a sample that is known to be possible. */
void kl_orientation_advance(kl_orientation *o, const kl_imu_sample *sample);

/* Integrates the mean of `count` samples, in which the sensor turned only slightly and was not jolted. Gives
 * the mean of the orientations that they would have had one by one. The next sample does what correction is
 * due. */
kl_quat kl_orientation_coast(kl_orientation *o, const kl_imu_sample *mean, uint32_t count);

/* After a gap: takes tilt afresh from the next sample, and keeps heading and bias. */
void kl_orientation_gap(kl_orientation *o);

void kl_orientation_run(kl_orientation *o, const kl_vec *acc_mps2, const kl_vec *gyr_radps, size_t count,
                        kl_quat *quats);

#endif
