#include "model.h"

#include "scalar.h"

static inline void layer(const float *in, int inputs, const int8_t *weights, float unit, float *restrict out,
                         int outputs) {
    for (int j = 0; j < outputs; j++) out[j] = weights[inputs * outputs + j];
    for (int i = 0; i < inputs; i++)
        for (int j = 0; j < outputs; j++) out[j] += in[i] * weights[i * outputs + j];
    for (int j = 0; j < outputs; j++) out[j] *= unit;
}

void kl_model_judge(const kl_model *model, const float *evidence, float *odds) {
    float hidden[KL_HIDDEN];
    layer(evidence, KL_EVIDENCE, (const int8_t *)model->hidden, model->hidden_unit, hidden, KL_HIDDEN);
    for (int i = 0; i < KL_HIDDEN; i++) hidden[i] = kl_max(hidden[i], 0.0f);
    layer(hidden, KL_HIDDEN, (const int8_t *)model->verdict, model->verdict_unit, odds, KL_VERDICTS);

    float highest = odds[0];
    for (int i = 1; i < KL_VERDICTS; i++) highest = kl_max(highest, odds[i]);
    for (int i = 0; i < KL_VERDICTS; i++) odds[i] = kl_exp(odds[i] - highest);
}
