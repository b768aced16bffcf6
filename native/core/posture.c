#include "posture.h"

#include "ring.h"

#define UPRIGHT_WALKING_S 2.0f
#define CHEST_SITTING_UP_M 0.55f /* getting up by less than this ends on the edge of the bed */
#define PELVIS_SITTING_UP_M 0.22f
#define LYING_CHORD 1.1f
#define UPRIGHT_CHORD 0.5f
#define AT_ODDS KL_IN_FRAMES(30.0f)
#define STIRRING_RADPS 0.01f
#define STIRRING_MPS2 0.1f

static void paint(kl_frames *frames, int32_t first, int32_t end, uint32_t posture) {
    for (int32_t i = kl_held(frames, first); i < end; i++) kl_edit(frames, i)->posture = (uint8_t)posture;
}

static void enter(kl_postures *p, kl_frames *frames, int32_t first, uint32_t posture) {
    if (posture != p->now) p->since = first < frames->count ? (uint32_t)(frames->count - first) : 0;
    p->now = posture;
    p->at_odds = 0;
    paint(frames, first, frames->count, posture);
}

static bool is_known(const kl_vec *upright) {
    return kl_dot(*upright, *upright) > 0.0f;
}

/* Half way, unless what was known is so far off that the sensor must have been put on afresh. */
static void stood(kl_vec *upright, kl_vec up) {
    *upright = kl_chord(*upright, up) < 0.99f ? kl_unit(kl_add(*upright, up)) : up;
}

static uint32_t posture_after(const kl_transition *t, const kl_frames *frames, uint32_t placement) {
    if (t->kind == KL_FALL || t->kind == KL_LIE_DOWN) return KL_LYING;
    if (t->kind == KL_STAND_TO_SIT) return KL_SITTING;
    const float sitting_up_m = placement == KL_PELVIS ? PELVIS_SITTING_UP_M : CHEST_SITTING_UP_M;
    return t->kind == KL_GET_UP && kl_rise_m(frames, t->first, t->end) < sitting_up_m ? KL_SITTING
                                                                                      : KL_STANDING;
}

void kl_posture_after_transition(kl_postures *p, kl_frames *frames, const kl_transition *t,
                                 kl_wearer *wearer) {
    const uint32_t posture = posture_after(t, frames, wearer->placement);
    if (t->kind == KL_STAND_TO_SIT) stood(&wearer->upright, kl_mean_up(frames, t->first - 10, t->first));
    if (t->kind == KL_SIT_TO_STAND) stood(&wearer->upright, kl_mean_up(frames, t->end, t->end + 10));

    /* Steps are found sooner than transitions, so the wearer may be known to have walked on since. */
    int32_t walked = t->end;
    while (walked < frames->count && kl_at(frames, walked)->posture != KL_WALKING) walked++;
    if (walked < frames->count && posture == KL_STANDING)
        paint(frames, (t->first + t->end) / 2, walked, posture);
    else
        enter(p, frames, (t->first + t->end) / 2, posture);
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
