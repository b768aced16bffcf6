#include "walking.h"

#include "ring.h"

#define FEWEST_STEPS 4
#define SHORTEST_STEP KL_IN_FRAMES(0.3f)
#define LONGEST_STEP KL_IN_FRAMES(1.3f)
#define MOST_TILT 0.35f /* over a stride; more, or more height, belongs to a transition */
#define MOST_RISE_M 0.2f

static float push_mps2(const kl_frames *frames, int32_t index) {
    return KL_MEAN(frames, upward_mps2, index - 1, index + 1);
}

static bool is_step(const kl_frames *frames, int32_t index, float least_mps2) {
    const float peak_mps2 = push_mps2(frames, index);
    if (peak_mps2 <= push_mps2(frames, index - 1) || peak_mps2 < push_mps2(frames, index + 1)) return false;
    float before_mps2 = peak_mps2, after_mps2 = peak_mps2;
    for (int32_t i = 1; i <= KL_IN_FRAMES(0.5f); i++) {
        before_mps2 = kl_min(before_mps2, push_mps2(frames, index - i));
        after_mps2 = kl_min(after_mps2, push_mps2(frames, index + i));
    }
    const float above_mean_mps2 = peak_mps2 - KL_MEAN(frames, upward_mps2, index - 5, index + 5);
    return peak_mps2 - kl_max(before_mps2, after_mps2) > least_mps2 && above_mean_mps2 > 0.4f * least_mps2 &&
           kl_chord(kl_mean_up(frames, index - 8, index - 2), kl_mean_up(frames, index + 2, index + 8)) <
               MOST_TILT &&
           kl_max(kl_abs(kl_rise_m(frames, index - 7, index)), kl_abs(kl_rise_m(frames, index, index + 7))) <
               MOST_RISE_M;
}

kl_bout kl_walking_step(kl_walking *w, const kl_frames *frames, int32_t index, float least_step_mps2) {
    if (w->steps > 0 && index - w->last_step > LONGEST_STEP) {
        const bool walked = w->steps >= FEWEST_STEPS;
        w->steps = 0;
        return walked ? KL_BOUT_ENDED : KL_NO_BOUT;
    }
    if ((w->steps == 0 || index - w->last_step >= SHORTEST_STEP) && is_step(frames, index, least_step_mps2)) {
        if (w->steps++ == 0) {
            w->first_step = index;
            w->start_sample = kl_at(frames, index - SHORTEST_STEP)->sample;
        }
        w->last_step = index;
    }
    return w->steps >= FEWEST_STEPS ? KL_BOUT_GOES_ON : KL_NO_BOUT;
}
