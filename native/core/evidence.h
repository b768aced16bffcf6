/* The physical measures by which a moment is judged. None depends on how the sensor is mounted. */
#ifndef KL_EVIDENCE_H
#define KL_EVIDENCE_H

#include "frames.h"

/* The frames after a moment that are looked at. */
#define KL_EVIDENCE_AHEAD 38
#define KL_EVIDENCE 97

/* What is known beside the frames. */
typedef struct {
    kl_vec upright; /* up, in sensor axes, when the wearer stands; zero until known */
    float air_noise_m;
    uint32_t placement;
} kl_wearer;

/* False, with `evidence` untouched, where too little moves for any transition. */
bool kl_evidence_gather(const kl_frames *frames, int32_t moment, const kl_wearer *wearer, float *evidence);

#endif
