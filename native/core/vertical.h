/* Vertical speed, by a Kalman filter with zero-velocity updates (ZUPT) that also estimate the accelerometer's
 * bias and scale.
 *
 *   state        v (speed), d (drift), b (3 offsets), s (3 scale errors)
 *   process      v += dt (a_up - d - b . u - s . u^2), with u the up direction in sensor axes; d, b, s random
 * walks measurement  v = 0 in every frame, with the variance from stillness.h
 *
 * The last 6.4 s are smoothed backwards (Koopman 1993), which is direct-and-reverse integration with weights.
 * They are smoothed again as frames arrive, and where one pass finds speed the next widens the variance, so
 * that a real rise is not flattened. */
#ifndef KL_VERTICAL_H
#define KL_VERTICAL_H

#include "frames.h"

/* Speed (m/s), drift (m/s^2), then for x, y and z the offsets (m/s^2) and the scale errors (m/s^2 at 1 g). */
#define KL_VERTICAL_STATES 8
/* The most frames that are smoothed at once. */
#define KL_VERTICAL_SPAN 64

typedef struct {
    float state[KL_VERTICAL_STATES], covariance[KL_VERTICAL_STATES][KL_ROW];
} kl_vertical_estimate;

/* What the backward pass needs of one forward step. */
typedef struct {
    float gain[KL_VERTICAL_STATES], weighted_innovation, variance_m2ps2;
} kl_vertical_step;

typedef struct {
    kl_vertical_estimate settled; /* from the frames before `settled_count`, whose speeds are final */
    int32_t settled_count;
    kl_vec offset_mps2; /* of the accelerometer, as far as it is well known */
    kl_vertical_step steps[KL_VERTICAL_SPAN];
} kl_vertical;

void kl_vertical_init(kl_vertical *v);

/* Starts again at frame zero, and keeps the calibration. */
void kl_vertical_gap(kl_vertical *v);

/* Sets the speed of each frame not yet settled. Call it at least every `hop` frames. */
void kl_vertical_smooth(kl_vertical *v, kl_frames *frames, int32_t hop);

#endif
