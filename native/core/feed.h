/* The recorder's way into the core: counts in, and nothing but flat buffers, which any binding can pass. */
#ifndef KL_FEED_H
#define KL_FEED_H

#include "pendant.h"

/* value = rows x counts + offset: a sensor's scale and its calibration in one. */
typedef struct {
    kl_vec rows[3];
    kl_vec offset;
} kl_scaling;

/* `counts` holds acceleration then rate of turn for each sample; `scaling` holds one for each of the two. */
void kl_feed_scale(const kl_scaling *scaling, const int32_t *counts, size_t samples, kl_imu_sample *out);

/* These three give the number of events that they wrote. */
size_t kl_feed_run(kl_pendant *p, const kl_imu_sample *imu, size_t imu_count, const float *pressure_pa,
                   size_t pressure_count, kl_event *events, size_t capacity);
size_t kl_feed_gap(kl_pendant *p, uint32_t missed_samples, kl_event *events, size_t capacity);
size_t kl_feed_finish(kl_pendant *p, kl_event *events, size_t capacity);

uint32_t kl_feed_posture(const kl_pendant *p);
uint32_t kl_feed_posture_s(const kl_pendant *p);

#endif
