/* The recorder's way into the core: counts in, and nothing but flat buffers, which any binding can pass. */
#ifndef KL_FEED_H
#define KL_FEED_H

#include "pendant.h"

/* value = rows x counts + offset: a sensor's scale and its calibration in one. */
typedef struct {
    kl_vec rows[3];
    kl_vec offset;
} kl_scaling;

/* These three give the number of events that they wrote. `counts` holds acceleration then rate of turn for
 * each sample, and `scaling` one entry for each of the two. The pressures span the same time. */
size_t kl_feed_run(kl_pendant *p, const kl_scaling *scaling, const int32_t *counts, size_t samples,
                   const float *pressure_pa, size_t pressures, kl_event *events, size_t capacity);
size_t kl_feed_gap(kl_pendant *p, uint32_t missed_samples, kl_event *events, size_t capacity);
size_t kl_feed_finish(kl_pendant *p, kl_event *events, size_t capacity);

uint32_t kl_feed_posture(const kl_pendant *p);
uint32_t kl_feed_posture_s(const kl_pendant *p);

#endif
