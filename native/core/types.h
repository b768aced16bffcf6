/* The values that the filters pass to each other. */
#ifndef KL_TYPES_H
#define KL_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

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

#endif
