/* What must be true of each transition, whatever the model believes. It has seen few people; these hold for
 * all. */
#ifndef KL_VETOES_H
#define KL_VETOES_H

#include "model.h"

/* Lowers the odds of each verdict that the frames around `moment` contradict. */
void kl_veto(const kl_frames *frames, int32_t moment, const kl_wearer *wearer, float *odds);

#endif
