/* Bouts of walking, from the bounce of each step. They also show which way the wearer's upright points. */
#ifndef KL_WALKING_H
#define KL_WALKING_H

#include "frames.h"

typedef struct {
    uint32_t steps;                /* in a row so far */
    int32_t first_step, last_step; /* frames */
    uint32_t start_sample;
} kl_walking;

typedef enum { KL_NO_BOUT, KL_BOUT_GOES_ON, KL_BOUT_ENDED } kl_bout;

/* Looks for a step at `index`, which should lie a second or more in the past. */
kl_bout kl_walking_step(kl_walking *w, const kl_frames *frames, int32_t index, float least_step_mps2);

#endif
