/* All that runs on the body: bursts of samples in, events and height out. */
#ifndef KL_PENDANT_H
#define KL_PENDANT_H

#include "barometer.h"
#include "height.h"
#include "orientation.h"
#include "posture.h"
#include "repetitions.h"
#include "stairs_lifts_baro.h"
#include "stairs_lifts_imu.h"
#include "vertical.h"
#include "walking.h"

/* Room for this many events, and two more for each second of the burst, is always enough. */
#define KL_SPARE_EVENTS 8

/* The wearer in one frame. It comes some ten seconds late, when all that bears on it is decided. */
typedef struct {
    uint32_t sample;
    uint32_t posture;
    float height_m;
    float baro_altitude_m; /* the barometer's own height; NaN without one */
    float speed_mps;       /* the mean over the frame */
} kl_trace;

/* What the model was shown, for fitting it. */
typedef struct {
    uint32_t sample;
    float features[KL_FEATURES];
} kl_window;

/* Samples that were taken over one span of time. */
typedef struct {
    const kl_imu_sample *imu;
    size_t imu_count;
    const float *pressure_pa;
    /* For each pressure, how many of `imu` came before it, in rising order. NULL spreads them evenly. */
    const uint32_t *pressure_at;
    size_t pressure_count;
} kl_burst;

/* The caller's buffers. Each call appends, and drops what does not fit; any may be NULL with no capacity. */
typedef struct {
    kl_event *events;
    size_t event_capacity, event_count;
    kl_trace *trace;
    size_t trace_capacity, trace_count;
    kl_window *windows;
    size_t window_capacity, window_count;
    uint32_t *steps; /* their samples, also of those too few for a bout */
    size_t step_capacity, step_count;
} kl_output;

typedef struct {
    float least_belief;    /* the chances of a transition, summed over moments half a second apart */
    float least_step_mps2; /* from trough to peak */
    float least_stairs_m;
} kl_tuning;

typedef struct {
    uint32_t samples;   /* IMU samples so far, on the clock of kl_event */
    uint32_t posture;   /* a kl_posture */
    uint32_t posture_s; /* how long it has lasted */

    /* These may be changed after init. */
    kl_tuning tuning;
    kl_wearer wearer;
    const kl_mlp *model;

    float rate_hz;
    uint32_t missed; /* samples in a row */
    kl_imu_sample last;
    bool gyroscope; /* whether `last` has one */
    kl_pool calm;   /* the samples that are yet to be integrated */
    kl_orientation orientation;
    kl_barometer barometer;
    kl_framer framer;
    kl_frames frames;
    kl_vertical vertical;
    kl_walking walking;
    kl_travel travel;
    kl_flight flight;
    kl_ride ride;
    kl_transitions transitions;
    kl_repetitions repetitions;
    kl_transition held; /* a sitting down that may yet be a squat; none while `end` is zero */
    kl_postures postures;
    kl_height height;
} kl_pendant;

kl_tuning kl_default_tuning(void);

/* The IMU must run at 15 Hz or more. `baro_rate_hz` is 0 without a barometer; `placement` is a kl_placement.
 */
void kl_pendant_init(kl_pendant *p, float imu_rate_hz, float baro_rate_hz, uint32_t placement);

/* Samples may be NaN; a gyroscope that stays NaN is taken to be absent or off. With `pressure_at`, the
 * results are the same bits however the stream is cut. */
void kl_pendant_run(kl_pendant *p, const kl_burst *burst, kl_output *out);

/* Skips IMU samples that were lost. A gap too long to bridge closes the open events. */
void kl_pendant_gap(kl_pendant *p, uint32_t missed_samples, kl_output *out);

/* Closes the open events at the end of a recording. */
void kl_pendant_finish(kl_pendant *p, kl_output *out);

#endif
