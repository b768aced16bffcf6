#include "pendant.h"

#include "falls.h"
#include "inclinometer.h"
#include "ring.h"
#include "rules.h"
#include "stillness.h"

/* Chosen: no movement hides in the shorter gap, and few changes of posture in the longer. */
#define BRIDGED_S 0.3f
#define POSTURE_KEPT_S 10.0f

/* Physics: within these, a tenth of a second's samples can be integrated as one, and a frame's vertical
 * acceleration moves by less than a chip's noise. */
#define CALM_RADPS 0.15f
#define CALM_JUMP_MPS2 1.0f

/* Each stage works this many frames behind the newest, to see what comes after. */
#define HOP KL_IN_FRAMES(0.5f)
#define POSTURE_LAG KL_IN_FRAMES(1.5f)
#define TRAVEL_LAG KL_TRAVEL_AHEAD
#define RECOVERY_LAG KL_IN_FRAMES(3.0f)
#define TRACE_LAG KL_IN_FRAMES(11.0f)

kl_tuning kl_default_tuning(void) {
    return (kl_tuning){.least_belief = 1.0f, .least_step_mps2 = 0.5f, .least_stairs_m = 0.8f};
}

void kl_pendant_init(kl_pendant *p, float imu_rate_hz, float baro_rate_hz, uint32_t placement) {
    __builtin_memset(p, 0, sizeof *p);
    p->tuning = kl_default_tuning();
    p->wearer.placement = placement;
    p->model = kl_fitted_mlp();
    p->rate_hz = imu_rate_hz;
    kl_orientation_init(&p->orientation, imu_rate_hz);
    kl_barometer_init(&p->barometer, baro_rate_hz);
    kl_framer_init(&p->framer, imu_rate_hz);
    kl_vertical_init(&p->vertical);
    kl_walking_init(&p->walking, imu_rate_hz, placement);
    kl_transitions_init(&p->transitions);
}

static void report(kl_output *out, kl_event event) {
    if (out->event_count < out->event_capacity) out->events[out->event_count++] = event;
}

/* The frame in which an IMU sample of the last few seconds lies. */
static int32_t frame_of(const kl_pendant *p, uint32_t sample) {
    const uint32_t samples_ago = p->samples - sample;
    return p->frames.count - (int32_t)kl_min((float)samples_ago * KL_FRAME_HZ / p->rate_hz, KL_FRAMES);
}

static void find_walking(kl_pendant *p, kl_output *out) {
    kl_walking *w = &p->walking;
    if (kl_walking_step(w, p->tuning.least_step_mps2)) {
        kl_posture_stopped(&p->postures, &p->frames, frame_of(p, w->ended.end));
        report(out, w->ended);
    }
    for (uint32_t i = 0; i < w->found_count; i++)
        if (out->step_count < out->step_capacity) out->steps[out->step_count++] = w->found[i];
    if (w->found_count > 0 && kl_walking_goes_on(w))
        kl_posture_walking(&p->postures, &p->frames, frame_of(p, w->bout.start), frame_of(p, w->bout.end),
                           &p->wearer.upright);
}

static bool has_barometer(const kl_pendant *p, int32_t index) {
    return kl_is_known(kl_at(&p->frames, index + KL_TRAVEL_AHEAD)->baro_altitude_m);
}

static void find_travel(kl_pendant *p, int32_t index, kl_output *out) {
    kl_event event;
    if (kl_travel_step(&p->travel, &p->frames, index, p->tuning.least_stairs_m, &event)) report(out, event);
}

static void find_ride(kl_pendant *p, int32_t index, kl_output *out) {
    kl_event event;
    if (!has_barometer(p, index) && kl_ride_step(&p->ride, &p->frames, index, &event)) report(out, event);
}

static void accept(kl_pendant *p, kl_transition found, bool by_rule, kl_output *out) {
    if (!kl_posture_admits(&p->postures, &p->frames, &found, p->wearer.upright) ||
        !kl_transition_claim(&found, &p->frames, by_rule))
        return;
    kl_posture_after_transition(&p->postures, &p->frames, &found, &p->wearer);
    report(out, kl_transition_event(&found, &p->frames));
}

static void release_held(kl_pendant *p, kl_output *out) {
    if (p->held.end > 0) accept(p, p->held, false, out);
    p->held.end = 0;
}

static void find_fall(kl_pendant *p, int32_t index, kl_output *out) {
    kl_transition found;
    if (kl_fall_at(&p->frames, index, &found)) accept(p, found, true, out);
}

static void find_recovery(kl_pendant *p, int32_t index, kl_output *out) {
    kl_transition found;
    if (kl_posture_recovered(&p->postures, &p->frames, index, &found)) accept(p, found, true, out);
}

static void find_repetitions(kl_pendant *p, int32_t index, kl_output *out) {
    kl_transition found[KL_REPETITIONS_FOUND];
    const uint32_t count =
        kl_repetitions_step(&p->repetitions, &p->frames, index, p->wearer.placement, found);
    for (uint32_t i = 0; i < count; i++) accept(p, found[i], true, out);
    if (!kl_may_be_squat(&p->repetitions, &p->held)) release_held(p, out);
}

/* NULL where nothing moves. */
static const float *classify(kl_pendant *p, int32_t index, float *scores, kl_output *out) {
    kl_window window;
    if (index >= p->frames.count || !kl_features_extract(&p->frames, index, &p->wearer, window.features))
        return NULL;
    window.sample = kl_at(&p->frames, index)->sample;
    if (out->window_count < out->window_capacity) out->windows[out->window_count++] = window;
    kl_mlp_predict(p->model, window.features, scores);
    kl_rules_apply(&p->frames, index, &p->wearer, scores);
    return scores;
}

static void find_transition(kl_pendant *p, int32_t index, kl_output *out) {
    float room[KL_LABELS];
    const float *scores = classify(p, index, room, out);
    if (kl_at(&p->frames, index)->posture == KL_WALKING) kl_travel_weigh_gait(&p->travel, scores);
    kl_event event;
    if (kl_flight_step(&p->flight, &p->frames, index, has_barometer(p, index) ? NULL : scores, &event))
        report(out, event);

    kl_transition found;
    if (!kl_transitions_step(&p->transitions, &p->frames, index, scores, p->tuning.least_belief, &found))
        return;
    release_held(p, out);
    if (kl_may_be_squat(&p->repetitions, &found))
        p->held = found;
    else
        accept(p, found, false, out);
}

static void trace(kl_pendant *p, int32_t index, kl_output *out) {
    const kl_frame *frame = kl_at(&p->frames, index);
    const float speed_mps = KL_MEAN(&p->frames, speed_mps, index - 1, index + 1);
    kl_height_step(&p->height, frame, speed_mps, p->barometer.noise_m);
    if (out->trace_count < out->trace_capacity)
        out->trace[out->trace_count++] =
            (kl_trace){frame->sample, frame->posture, p->height.height_m, frame->baro_altitude_m, speed_mps};
}

static void estimate_speed(kl_pendant *p) {
    kl_stillness_update(&p->frames, p->frames.count - HOP - KL_STILLNESS_REACH);
    kl_vertical_smooth(&p->vertical, &p->frames, HOP);
}

/* `now` counts frames, and runs on past the last one when a recording ends. */
static void detect(kl_pendant *p, int32_t now, kl_output *out) {
    if (now >= TRAVEL_LAG) find_travel(p, now - TRAVEL_LAG, out);
    if (now >= KL_RIDE_AHEAD) find_ride(p, now - KL_RIDE_AHEAD, out);
    if (now >= KL_FALL_AHEAD) find_fall(p, now - KL_FALL_AHEAD, out);
    if (now >= RECOVERY_LAG) find_recovery(p, now - RECOVERY_LAG, out);
    if (now >= KL_REPETITIONS_AHEAD) find_repetitions(p, now - KL_REPETITIONS_AHEAD, out);
    if (now >= KL_WINDOW_AHEAD && now % HOP == 0) find_transition(p, now - KL_WINDOW_AHEAD, out);
    if (now >= TRACE_LAG) trace(p, now - TRACE_LAG, out);
    p->posture = p->postures.now;
    p->posture_s = p->postures.since / KL_FRAME_HZ;
}

static void add_frame(kl_pendant *p, kl_frame *frame, kl_output *out) {
    kl_barometer_step(&p->barometer, KL_FRAME_S);
    p->wearer.baro_noise_m = p->barometer.noise_m;
    frame->sample = p->samples;
    frame->baro_altitude_m = p->barometer.height_m;
    frame->posture = (uint8_t)p->postures.now;
    p->frames.ring[p->frames.count++ % KL_FRAMES] = *frame;
    kl_inclinometer_update(&p->frames, p->vertical.offset_mps2);
    if (p->frames.count % HOP == 0) estimate_speed(p);
    kl_posture_step(&p->postures, &p->frames, p->frames.count - POSTURE_LAG, &p->wearer.upright);
    detect(p, p->frames.count, out);
}

static inline kl_imu_sample less_offset(const kl_pendant *p, const kl_imu_sample *sample) {
    return (kl_imu_sample){kl_sub(sample->acc_mps2, p->vertical.offset_mps2), sample->gyr_radps};
}

static inline kl_imu_sample less_bias(const kl_pendant *p, const kl_imu_sample *sample) {
    return (kl_imu_sample){sample->acc_mps2, kl_sub(sample->gyr_radps, p->orientation.bias_radps)};
}

static inline void count_sample(kl_pendant *p, kl_output *out) {
    if (kl_walking_add(&p->walking, &p->last.acc_mps2, p->samples)) find_walking(p, out);
    p->samples++;
}

static inline void step(kl_pendant *p, kl_output *out) {
    const kl_imu_sample sample = p->gyroscope ? less_bias(p, &p->last) : p->last;
    kl_frame frame;
    if (kl_framer_step(&p->framer, &sample, p->gyroscope ? &p->orientation.quat : NULL, &frame))
        add_frame(p, &frame, out);
    count_sample(p, out);
}

/* Most of a day is calm, and strapdown integration is most of what a sample costs. False if it is not pooled.
 */
static inline bool pool_if_calm(kl_pendant *p, const kl_imu_sample *sample) {
    if (!p->orientation.levelled) return false;
    const kl_imu_sample turning = less_bias(p, sample);
    if (!kl_is_within(turning.gyr_radps, CALM_RADPS) ||
        !kl_is_within(kl_sub(sample->acc_mps2, p->last.acc_mps2), CALM_JUMP_MPS2) ||
        kl_framer_is_due(&p->framer))
        return false;
    kl_pool_add(&p->calm, sample);
    kl_framer_add_sizes(&p->framer, &turning);
    return true;
}

static void integrate_pool(kl_pendant *p) {
    const uint32_t count = p->calm.count;
    const kl_imu_sample mean = kl_pool_take(&p->calm), sensed = less_offset(p, &mean),
                        turning = less_bias(p, &mean);
    const kl_quat attitude = kl_orientation_coast(&p->orientation, &sensed, count);
    kl_framer_add_vectors(&p->framer, &turning, &attitude, count);
}

void kl_pendant_finish(kl_pendant *p, kl_output *out) {
    const int32_t count = p->frames.count;
    if (p->calm.count > 0) integrate_pool(p);
    while (kl_walking_drain(&p->walking)) find_walking(p, out);
    if (count > 0) {
        estimate_speed(p);
        for (int32_t now = count + 1; now < count + TRACE_LAG; now++) detect(p, now, out);
    }
    p->frames.count = 0;
    p->height.anchored = false;
    p->ride = (kl_ride){0};
    p->repetitions = (kl_repetitions){0};
    p->postures.fall_end = 0;
    kl_orientation_gap(&p->orientation);
    kl_barometer_gap(&p->barometer);
    kl_framer_init(&p->framer, p->rate_hz);
    kl_vertical_gap(&p->vertical);
    kl_transitions_init(&p->transitions);
}

void kl_pendant_gap(kl_pendant *p, uint32_t missed_samples, kl_output *out) {
    if (p->calm.count > 0) integrate_pool(p);
    p->missed = missed_samples < UINT32_MAX - p->missed ? p->missed + missed_samples : UINT32_MAX;
    const float missed_s = (float)p->missed / p->rate_hz;
    if (p->frames.count > 0 && missed_s <= BRIDGED_S) {
        for (uint32_t i = 0; i < missed_samples; i++) step(p, out);
        return;
    }
    kl_pendant_finish(p, out);
    p->samples += missed_samples;
    if (missed_s <= POSTURE_KEPT_S) return;
    p->postures = (kl_postures){.now = KL_UNKNOWN};
    p->posture = KL_UNKNOWN;
    p->posture_s = 0;
}

static void add_alone(kl_pendant *p, const kl_imu_sample *sample, kl_output *out) {
    if (p->calm.count > 0) integrate_pool(p);
    const bool gyroscope = kl_is_known(sample->gyr_radps.x);
    /* A gyroscope that fails for a moment is a gap to bridge; one that stays away is off. */
    const bool failed = gyroscope ? !kl_is_possible_gyr(sample->gyr_radps)
                                  : p->gyroscope && (float)(p->missed + 1) <= BRIDGED_S * p->rate_hz;
    if (failed || !kl_is_possible_acc(sample->acc_mps2)) {
        kl_pendant_gap(p, 1, out);
        return;
    }
    p->missed = 0;
    p->last = *sample;
    p->gyroscope = gyroscope;
    if (gyroscope) {
        const kl_imu_sample sensed = less_offset(p, sample);
        kl_orientation_advance(&p->orientation, &sensed);
    } else
        kl_orientation_gap(&p->orientation);
    step(p, out);
}

static inline void add_sample(kl_pendant *restrict p, const kl_imu_sample *sample, kl_output *out) {
    if (p->missed == 0 && pool_if_calm(p, sample)) {
        p->last = *sample;
        count_sample(p, out);
    } else
        add_alone(p, sample, out);
}

static size_t samples_before(const kl_burst *burst, size_t pressure) {
    const float evenly = (float)(pressure + 1) * (float)burst->imu_count / (float)burst->pressure_count;
    const size_t count = burst->pressure_at ? burst->pressure_at[pressure] : (size_t)evenly;
    return count < burst->imu_count ? count : burst->imu_count;
}

void kl_pendant_run(kl_pendant *p, const kl_burst *burst, kl_output *out) {
    size_t done = 0;
    for (size_t pressure = 0; pressure <= burst->pressure_count; pressure++) {
        const bool is_rest = pressure == burst->pressure_count;
        const size_t end = is_rest ? burst->imu_count : samples_before(burst, pressure);
        for (; done < end; done++) add_sample(p, &burst->imu[done], out);
        if (!is_rest) kl_barometer_add(&p->barometer, burst->pressure_pa[pressure]);
    }
}
