/* All that runs on the body: bursts of samples in, events and height out. */
#ifndef KL_PENDANT_H
#define KL_PENDANT_H

#include "events.h"

#define KL_TRACE_HZ 10

/* Room for this many events, and two more for each second of the burst, is always enough. */
#define KL_SPARE_EVENTS 8

/* The wearer at one instant. */
typedef struct {
    uint32_t sample;
    uint32_t posture;
    float height_m;
} kl_trace;

/* Samples that were taken over one span of time. */
typedef struct {
    const kl_imu_sample *imu;
    size_t imu_count;
    const float *pressure_pa;
    /* For each pressure, how many of `imu` came before it, in rising order. NULL spreads them evenly. */
    const uint32_t *pressure_at;
    size_t pressure_count;
} kl_burst;

/* The caller's buffers. Each call appends, and drops what does not fit; `trace` may be NULL. */
typedef struct {
    kl_event *events;
    size_t event_capacity, event_count;
    kl_trace *trace;
    size_t trace_capacity, trace_count;
} kl_output;

typedef struct {
    uint32_t samples;   /* IMU samples so far, on the clock of kl_event */
    uint32_t posture;   /* a kl_posture */
    uint32_t posture_s; /* how long it has lasted */
    float rate_hz, phase, height_m, speed_mps, gravity_mps2, start_m;
    uint32_t moving_since, calm;
} kl_pendant;

/* `baro_rate_hz` is 0 without a barometer; `placement` is a kl_placement. */
void kl_pendant_init(kl_pendant *p, float imu_rate_hz, float baro_rate_hz, uint32_t placement);

/* Samples may be NaN. With `pressure_at`, the results are the same bits however the stream is cut. */
void kl_pendant_run(kl_pendant *p, const kl_burst *burst, kl_output *out);

/* Skips IMU samples that were lost. A gap too long to bridge closes the open events. */
void kl_pendant_gap(kl_pendant *p, uint32_t missed_samples, kl_output *out);

/* Closes the open events at the end of a recording. */
void kl_pendant_finish(kl_pendant *p, kl_output *out);

#endif
