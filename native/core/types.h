/* The values that the filters pass to each other. */
#ifndef KL_TYPES_H
#define KL_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The length of a covariance's rows: whole vectors, where a processor has them. Spare places hold zero. */
#define KL_ROW 8

typedef struct {
    float x, y, z;
} kl_vec;

/* Turns sensor axes into world axes. */
typedef struct {
    float w, x, y, z;
} kl_quat;

typedef struct {
    kl_vec acc_mps2; /* specific force: +g along up at rest */
    kl_vec gyr_radps;
} kl_imu_sample;

/* Consecutive samples that are integrated as one. */
typedef struct {
    kl_imu_sample sum;
    uint32_t count;
} kl_pool;

#endif
