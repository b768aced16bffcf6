#include "vetoes.h"

#include "events.h"
#include "ring.h"

#define VETOED 0.001f
#define LYING_CHORD 0.92f   /* 55 degrees */
#define TOPPLED_CHORD 1.0f  /* 60 degrees */
#define BELOW_SEATS_M 0.55f /* a drop that no chair stops */
#define WALKING_ON_MPS2 1.5f
#define LOWEST_STEP_M 0.09f
#define HIGHEST_STEP_M 0.3f
#define SHALLOWEST_SQUAT_M 0.1f

static void require(float *odds, bool holds) {
    if (!holds) *odds *= VETOED;
}

static bool is_step(float rise_m) {
    return rise_m > LOWEST_STEP_M && rise_m < HIGHEST_STEP_M;
}

void kl_veto(const kl_frames *frames, int32_t moment, const kl_wearer *wearer, float *odds) {
    const int32_t first = moment - KL_EVIDENCE_AHEAD, end = moment + KL_EVIDENCE_AHEAD;

    const float down_m = kl_rise_m(frames, moment - 20, moment),
                up_m = kl_rise_m(frames, moment, moment + 20);
    require(&odds[KL_SQUAT], down_m < -SHALLOWEST_SQUAT_M && up_m > SHALLOWEST_SQUAT_M);
    require(&odds[KL_STEP_UP], is_step(kl_rise_m(frames, moment - 12, moment + 12)));
    require(&odds[KL_STEP_DOWN], is_step(-kl_rise_m(frames, moment - 12, moment + 12)));

    require(&odds[KL_VERDICT_FALL], KL_MEAN(frames, bounce_mps2, end - 15, end) < WALKING_ON_MPS2);

    /* A pendant may hang at any angle, but a unit that is strapped on lies as its wearer does. */
    if (wearer->placement == KL_NECK) return;
    const kl_vec before = kl_mean_up(frames, first - 10, first), after = kl_mean_up(frames, end - 10, end);
    const float air_drop_m =
        KL_MEAN(frames, air_m, first - 10, first + 15) - KL_MEAN(frames, air_m, end - 20, end);
    const bool dropped = air_drop_m > BELOW_SEATS_M || -kl_rise_m(frames, first, end) > BELOW_SEATS_M;
    require(&odds[KL_VERDICT_FALL], dropped || kl_chord(before, after) > TOPPLED_CHORD);

    if (kl_dot(wearer->upright, wearer->upright) == 0.0f) return;
    const float was = kl_chord(before, wearer->upright), is = kl_chord(after, wearer->upright);
    require(&odds[KL_LIE_DOWN], is > LYING_CHORD && is > was);
    require(&odds[KL_GET_UP], was > LYING_CHORD && was > is);
}
