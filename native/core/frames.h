/* Ten frames a second, whatever the sensors' rates and however they are mounted, and the last 12.8 s of them.
 * Every detector reads only these. */
#ifndef KL_FRAMES_H
#define KL_FRAMES_H

#include "types.h"

#define KL_FRAME_HZ 10
#define KL_FRAMES 128

typedef struct {
    uint32_t sample;     /* the IMU sample in which the frame ends */
    kl_vec acc_mps2;     /* mean specific force, in sensor axes */
    kl_vec up;           /* in sensor axes */
    float upward_mps2;   /* mean, less gravity, uncalibrated */
    float sideways_mps2; /* the size of the mean horizontal acceleration */
    float shake_mps2;    /* RMS about the mean */
    float force_mps2;    /* the mean size of the specific force, which needs no orientation */
    float peak_mps2;     /* the largest specific force */
    float yaw_radps;
    float spin_radps;      /* RMS rate of turn about any axis */
    float baro_altitude_m; /* NaN without a barometer */

    /* Added by later stages. */
    float bounce_mps2;         /* RMS of `upward_mps2` about its local mean */
    float tilting_radps;       /* how fast `up` moves */
    float zupt_variance_m2ps2; /* the variance of vertical speed that this much motion allows */
    float speed_mps;           /* upward, at its end */
    uint8_t posture;
    uint8_t claim;   /* by the transition that was found here: see transitions.h */
    bool gyroscope;  /* without one, `up` is low-passed acceleration and yaw is zero */
    bool travelling; /* on stairs or in a lift */
} kl_frame;

typedef struct {
    kl_frame ring[KL_FRAMES];
    int32_t count; /* since the last gap */
} kl_frames;

typedef struct {
    kl_vec acc_mps2;
    float force_mps2, force_square_m2ps4;
    /* These need the orientation. */
    kl_vec up, world_acc_mps2;
    float gyr_square_rad2ps2, yaw_radps;
} kl_frame_sums;

/* Sums samples into the next frame. */
typedef struct {
    float sample_share, filled; /* in frames */
    float peak_smoothing, smooth_force_mps2, peak_mps2;
    bool lacks_gyroscope;
    kl_frame_sums sums;
} kl_framer;

void kl_framer_init(kl_framer *f, float rate_hz);

/* True when `sample` completes a frame, whose measured fields are then set. `attitude` is NULL without a
 * gyroscope. */
bool kl_framer_step(kl_framer *f, const kl_imu_sample *sample, const kl_quat *attitude, kl_frame *frame);

/* Whether the next sample will complete a frame. */
bool kl_framer_is_due(const kl_framer *f);

/* The same in two parts, for samples that complete none and are integrated as one: each sample's sizes, and
 * then the vectors of all `count`, from their mean. */
void kl_framer_add_sizes(kl_framer *f, const kl_imu_sample *sample);
void kl_framer_add_vectors(kl_framer *f, const kl_imu_sample *mean, const kl_quat *attitude, uint32_t count);

#endif
