/* A small fitted network that turns evidence into the odds of each transition. */
#ifndef KL_MODEL_H
#define KL_MODEL_H

#include "evidence.h"

#define KL_HIDDEN 64
/* The kinds up to KL_STAIRS_DOWN by their own numbers, then these two. */
#define KL_VERDICT_FALL 9
#define KL_VERDICT_NOTHING 10
#define KL_VERDICTS 11

/* Weights are whole multiples of their layer's unit. Each row ends with its bias. */
typedef struct {
    float hidden_unit, verdict_unit;
    int8_t hidden[KL_HIDDEN][KL_EVIDENCE + 1];
    int8_t verdict[KL_VERDICTS][KL_HIDDEN + 1];
} kl_model;

/* The one that `python -m fitting` wrote into weights.c. */
const kl_model *kl_fitted_model(void);

/* The likeliest verdict gets odds of 1. */
void kl_model_judge(const kl_model *model, const float *evidence, float *odds);

#endif
