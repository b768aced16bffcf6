/* Sums of products of 16-bit numbers, in the form that each kind of processor does best. All give the same
 * sums, which must fit 31 bits. */
#ifndef KL_PRODUCTS_H
#define KL_PRODUCTS_H

#include "scalar.h"

#ifdef __ARM_FEATURE_SIMD32
#include <arm_acle.h>

/* A Cortex-M4 multiplies and adds two pairs in one instruction. */
static inline int32_t kl_add_four_products(int32_t sum, const int16_t *a, const int16_t *b) {
    typedef int16x2_t __attribute__((aligned(2), may_alias)) pair;
    const pair *a_pairs = (const pair *)a, *b_pairs = (const pair *)b;
    return __smlad(a_pairs[1], b_pairs[1], __smlad(a_pairs[0], b_pairs[0], sum));
}
#else
static inline int32_t kl_add_four_products(int32_t sum, const int16_t *a, const int16_t *b) {
    return sum + a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3];
}
#endif

/* `count` is a multiple of four. */
static inline int32_t kl_sum_of_products(const int16_t *a, const int16_t *b, int32_t count) {
    int32_t sum = 0;
#if KL_VECTORS
    for (int32_t i = 0; i < count; i++) sum += a[i] * b[i];
#else
    KL_UNROLLED for (int32_t i = 0; i < count; i += 4) sum = kl_add_four_products(sum, a + i, b + i);
#endif
    return sum;
}

#endif
