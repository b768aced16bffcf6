#include "feed.h"

#include "vec.h"

/* Samples are scaled this many at a time, on the stack, which spares a board a second buffer. */
enum { PIECE = 16 };

static kl_vec scaled(const kl_scaling *s, const int32_t *counts) {
    const kl_vec v = {(float)counts[0], (float)counts[1], (float)counts[2]};
    return kl_add((kl_vec){kl_dot(s->rows[0], v), kl_dot(s->rows[1], v), kl_dot(s->rows[2], v)}, s->offset);
}

size_t kl_feed_run(kl_pendant *p, const kl_scaling *scaling, const int32_t *counts, size_t samples,
                   const float *pressure_pa, size_t pressures, kl_event *events, size_t capacity) {
    kl_output out = {.events = events, .event_capacity = capacity};
    kl_imu_sample imu[PIECE];
    for (size_t first = 0; first < samples; first += PIECE) {
        const size_t end = first + PIECE < samples ? first + PIECE : samples;
        for (size_t i = 0; i < end - first; i++, counts += 6)
            imu[i] = (kl_imu_sample){scaled(&scaling[0], counts), scaled(&scaling[1], counts + 3)};
        const size_t from = first * pressures / samples, to = end * pressures / samples;
        kl_pendant_run(p, &(kl_burst){imu, end - first, pressure_pa + from, NULL, to - from}, &out);
    }
    return out.event_count;
}

size_t kl_feed_gap(kl_pendant *p, uint32_t missed_samples, kl_event *events, size_t capacity) {
    kl_output out = {.events = events, .event_capacity = capacity};
    kl_pendant_gap(p, missed_samples, &out);
    return out.event_count;
}

size_t kl_feed_finish(kl_pendant *p, kl_event *events, size_t capacity) {
    kl_output out = {.events = events, .event_capacity = capacity};
    kl_pendant_finish(p, &out);
    return out.event_count;
}

uint32_t kl_feed_posture(const kl_pendant *p) {
    return p->posture;
}

uint32_t kl_feed_posture_s(const kl_pendant *p) {
    return p->posture_s;
}
