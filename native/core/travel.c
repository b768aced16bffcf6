#include "travel.h"

#include "ring.h"

#define REACH KL_TRAVEL_AHEAD
#define STARTING_MPS 0.1f
#define GOING_MPS 0.06f
#define LONGEST_PAUSE KL_IN_FRAMES(1.5f)
#define SHORTEST_RAMP_S 2.8f /* a door's step of pressure measures REACH frames, whatever its size */
#define LEAST_LIFT_M 2.0f
#define LEAST_JOLT_MPS2 0.12f
#define LEAST_WALKED_SHARE 0.45f

/* A lift's start or stop: a push that lasts a second, on a trunk that keeps its attitude. */
static float jolt_mps2(const kl_frames *frames, int32_t index) {
    const float around_mps2 = KL_MEAN(frames, upward_mps2, index - 2 * REACH, index + REACH);
    return kl_abs(KL_MEAN(frames, upward_mps2, index - 7, index + 7) - around_mps2);
}

static bool is_on_foot(const kl_travel *t) {
    return (float)t->walked > LEAST_WALKED_SHARE * (float)(t->last + 1 - t->first);
}

static bool is_journey(const kl_travel *t, float least_m) {
    const float climb_m = t->direction * (t->end_m - t->start_m);
    if (climb_m < least_m || climb_m < SHORTEST_RAMP_S * t->peak_mps) return false;
    return is_on_foot(t) || (climb_m > LEAST_LIFT_M && t->jolt_mps2 > LEAST_JOLT_MPS2);
}

static kl_event journey(const kl_travel *t, const kl_frames *frames) {
    const uint32_t kind = (is_on_foot(t) ? KL_STAIRS_UP : KL_LIFT_UP) + (t->direction < 0.0f);
    return (kl_event){kind, t->start_sample, kl_at(frames, t->last)->sample, t->end_m - t->start_m,
                      t->peak_mps};
}

bool kl_travel_step(kl_travel *t, kl_frames *frames, int32_t index, float least_m, kl_event *event) {
    const float before_m = KL_MEAN(frames, air_m, index - REACH, index);
    const float after_m = KL_MEAN(frames, air_m, index, index + REACH);
    const float speed_mps = index < frames->count ? (after_m - before_m) / (REACH * KL_FRAME_S) : KL_NAN;
    if (t->direction == 0.0f) {
        if (!(kl_abs(speed_mps) > STARTING_MPS)) return false;
        *t = (kl_travel){.direction = speed_mps > 0.0f ? 1.0f : -1.0f,
                         .first = index,
                         .start_sample = kl_at(frames, index)->sample,
                         .start_m = before_m};
    }
    if (t->direction * speed_mps > GOING_MPS) {
        t->last = index;
        t->end_m = after_m;
        t->walked += kl_at(frames, index)->posture == KL_WALKING;
        t->peak_mps = kl_max(t->peak_mps, t->direction * speed_mps);
        t->jolt_mps2 = kl_max(t->jolt_mps2, jolt_mps2(frames, index));
        if (!is_journey(t, least_m)) return false;
        for (int32_t i = index; i >= kl_held(frames, t->first) && !kl_at(frames, i)->travelling; i--)
            kl_edit(frames, i)->travelling = true;
        return false;
    }
    if (index - t->last < LONGEST_PAUSE) return false;
    const bool travelled = is_journey(t, least_m);
    if (travelled) *event = journey(t, frames);
    t->direction = 0.0f;
    return travelled;
}
