/* The wearer's posture, written into the frames, and which way the sensor points when they are upright. */
#ifndef KL_POSTURE_H
#define KL_POSTURE_H

#include "transitions.h"

/* A sensor that has not stirred for this long is not being worn: even a sleeper breathes and shifts. */
#define KL_NOT_WORN_AFTER_S 1800

typedef struct {
    uint32_t now;   /* a kl_posture */
    uint32_t since; /* frames in it */
    uint32_t unstirred, at_odds;
} kl_postures;

void kl_posture_after_transition(kl_postures *p, kl_frames *frames, const kl_transition *t,
                                 kl_wearer *wearer);

/* The wearer has been walking from `first` to `index`. */
void kl_posture_walking(kl_postures *p, kl_frames *frames, int32_t first, int32_t index, kl_vec *upright);

void kl_posture_stopped(kl_postures *p, kl_frames *frames, int32_t index);

/* Lets a frame pass, and rights a posture that the attitude has long contradicted. */
void kl_posture_step(kl_postures *p, kl_frames *frames, int32_t index, kl_vec *upright);

#endif
