#include "pendant.h"

#include "vec.h"

void kl_pendant_init(kl_pendant *p, float imu_rate_hz, float baro_rate_hz, uint32_t placement) {
    (void)baro_rate_hz, (void)placement;
    *p = (kl_pendant){.rate_hz = imu_rate_hz, .gravity_mps2 = KL_GRAVITY_MPS2};
}

void kl_pendant_finish(kl_pendant *p, kl_output *out) {
    const float rise_m = p->height_m - p->start_m;
    if (kl_abs(rise_m) > 0.2f && kl_abs(rise_m) < 0.7f && out->event_count < out->event_capacity) {
        out->events[out->event_count++] = (kl_event){rise_m > 0 ? KL_SIT_TO_STAND : KL_STAND_TO_SIT,
                                                     p->moving_since, p->samples, rise_m, __builtin_nanf("")};
        p->posture = rise_m > 0 ? KL_STANDING : KL_SITTING;
        p->start_m = p->height_m;
    }
    p->height_m = p->start_m;
    p->speed_mps = 0.0f;
    p->moving_since = p->samples;
}

void kl_pendant_gap(kl_pendant *p, uint32_t missed_samples, kl_output *out) {
    kl_pendant_finish(p, out);
    p->samples += missed_samples;
}

void kl_pendant_run(kl_pendant *p, const kl_burst *burst, kl_output *out) {
    for (size_t i = 0; i < burst->imu_count; i++, p->samples++) {
        const float up_mps2 = kl_norm(burst->imu[i].acc_mps2) - p->gravity_mps2;
        if (!(kl_abs(up_mps2) < 200.0f)) continue;
        p->gravity_mps2 += up_mps2 * kl_smoothing(1.0f / p->rate_hz, 10.0f);
        p->speed_mps += up_mps2 / p->rate_hz;
        p->height_m += p->speed_mps / p->rate_hz;
        p->calm = kl_abs(up_mps2) < 0.3f ? p->calm + 1 : 0;
        if ((float)p->calm > 0.7f * p->rate_hz) kl_pendant_finish(p, out);
        p->phase += KL_TRACE_HZ / p->rate_hz;
        if (p->phase < 1.0f) continue;
        p->phase -= 1.0f;
        if (out->trace_count < out->trace_capacity)
            out->trace[out->trace_count++] = (kl_trace){p->samples, p->posture, p->start_m};
    }
}
