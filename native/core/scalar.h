/* What the detectors would otherwise take from libm. */
#ifndef KL_SCALAR_H
#define KL_SCALAR_H

#include "vec.h"

/* Whether the compiler turns a plain loop into vector instructions. */
#if defined(__SSE2__) || defined(__aarch64__)
#define KL_VECTORS 1
#else
#define KL_VECTORS 0
#endif

/* For the innermost loops, where counting would cost as much as the work. A RISC-V board has no room. */
#ifdef __arm__
#define KL_UNROLLED _Pragma("GCC unroll 8")
#else
#define KL_UNROLLED
#endif

#define KL_NAN __builtin_nanf("")

static inline bool kl_is_known(float x) {
    return x == x;
}

static inline float kl_square(float x) {
    return x * x;
}

/* For x <= 0, within 0.005. */
static inline float kl_exp(float x) {
    float power = kl_max(1.0f + x / 64, 0.0f);
    for (int i = 0; i < 6; i++) power *= power;
    return power;
}

/* Between unit vectors: their angle in radians when it is small, 1 at 60 degrees and 2 at 180. */
static inline float kl_chord(kl_vec a, kl_vec b) {
    return kl_norm(kl_sub(a, b));
}

/* Zero stays zero. */
static inline kl_vec kl_unit(kl_vec v) {
    return kl_scale(v, 1.0f / kl_max(kl_norm(v), 1e-9f));
}

#endif
