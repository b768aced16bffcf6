#include "posture.h"

#include "ring.h"

#define UPRIGHT_WALKING_S 2.0f
#define STOOD_UP_M 0.4f /* getting up by less than this ends on the edge of the bed */
#define LYING_CHORD 1.1f
#define UPRIGHT_CHORD 0.5f
#define AT_ODDS KL_IN_FRAMES(30.0f)
#define STIRRING_RADPS 0.01f
#define STIRRING_MPS2 0.1f

static void enter(kl_postures *p, kl_frames *frames, int32_t first, uint32_t posture) {
    if (posture != p->now) p->since = first < frames->count ? (uint32_t)(frames->count - first) : 0;
    p->now = posture;
    p->at_odds = 0;
    for (int32_t i = kl_held(frames, first); i < frames->count; i++)
        kl_edit(frames, i)->posture = (uint8_t)posture;
}

static bool is_known(const kl_vec *upright) {
    return kl_dot(*upright, *upright) > 0.0f;
}

/* Half way, unless what was known is so far off that the sensor must have been put on afresh. */
static void stood(kl_vec *upright, kl_vec up) {
    *upright = kl_chord(*upright, up) < 0.99f ? kl_unit(kl_add(*upright, up)) : up;
}

void kl_posture_after_transition(kl_postures *p, kl_frames *frames, const kl_transition *transition,
                                 kl_vec *upright) {
    const int32_t first = transition->first, end = transition->end, middle = (first + end) / 2;
    const kl_vec before = kl_mean_up(frames, first - 10, first), after = kl_mean_up(frames, end, end + 10);
    switch (transition->kind) {
    case KL_FALL:
    case KL_LIE_DOWN:
        enter(p, frames, middle, KL_LYING);
        break;
    case KL_STAND_TO_SIT:
        stood(upright, before);
        enter(p, frames, middle, KL_SITTING);
        break;
    case KL_GET_UP:
        enter(p, frames, middle, kl_rise_m(frames, first, end) > STOOD_UP_M ? KL_STANDING : KL_SITTING);
        break;
    default:
        stood(upright, after);
        enter(p, frames, middle, KL_STANDING);
    }
}

void kl_posture_walking(kl_postures *p, kl_frames *frames, int32_t first, int32_t index, kl_vec *upright) {
    if (p->now != KL_WALKING) enter(p, frames, first, KL_WALKING);
    const float share = kl_smoothing(KL_FRAME_S, UPRIGHT_WALKING_S);
    *upright = kl_unit(kl_towards(*upright, kl_mean_up(frames, index - 20, index - 10), share));
}

void kl_posture_stopped(kl_postures *p, kl_frames *frames, int32_t index) {
    if (p->now == KL_WALKING) enter(p, frames, index, KL_STANDING);
}

static void watch_wear(kl_postures *p, kl_frames *frames, int32_t index, kl_vec *upright) {
    const kl_frame *frame = kl_at(frames, index);
    const bool stirs = frame->tilting_radps > STIRRING_RADPS || frame->bounce_mps2 > STIRRING_MPS2;
    p->unstirred = stirs ? 0 : p->unstirred + 1;
    if (stirs && p->now == KL_NOT_WORN) enter(p, frames, index, KL_UNKNOWN);
    if (p->unstirred == KL_NOT_WORN_AFTER_S * KL_FRAME_HZ) {
        enter(p, frames, index, KL_NOT_WORN);
        *upright = (kl_vec){0.0f, 0.0f, 0.0f}; /* it may be put back on another way round */
    }
}

void kl_posture_step(kl_postures *p, kl_frames *frames, int32_t index, kl_vec *upright) {
    p->since++;
    watch_wear(p, frames, index, upright);
    if (!is_known(upright)) return;
    const float chord = kl_chord(kl_at(frames, index)->up, *upright);
    const bool lying = p->now == KL_LYING;
    p->at_odds = (lying ? chord < UPRIGHT_CHORD : chord > LYING_CHORD) ? p->at_odds + 1 : 0;
    if (p->at_odds == AT_ODDS) enter(p, frames, index - AT_ODDS, lying ? KL_SITTING : KL_LYING);
}
