/* Step length from one sensor on the trunk.
 *
 * The model is the inverted pendulum (Zijlstra and Hof, Gait Posture 18:1, 2003): a trunk that rises by h
 * over a leg of length l makes a step of about 2 sqrt(2 l h). h is taken from the Fourier component at the
 * step frequency, which impacts and a limp leave alone. Impaired gait covers less ground for its h, so a
 * linear regression corrects the pendulum by the stride's other harmonics: all of them at the pelvis, and
 * higher up only the vertical ones, which are alike all along the trunk. */
#ifndef KL_STEP_LENGTH_H
#define KL_STEP_LENGTH_H

#include "gait_window.h"

#define KL_LENGTH_CUES 9

/* Both look at the stride of `stride_lag` ticks around the window's tick `middle`. */

/* For a wearer of 1.70 m; it goes with the square root of body height. */
float kl_step_length_m(const kl_gait_window *window, int32_t middle, int32_t stride_lag,
                       const float *weights);

/* From the trunk's lowest to its highest. */
float kl_excursion_m(const kl_gait_window *window, int32_t middle, int32_t stride_lag);

#endif
