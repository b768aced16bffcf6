/* What the Kalman filters share: the update of a covariance by one measurement. */
#ifndef KL_COVARIANCE_H
#define KL_COVARIANCE_H

#include "scalar.h"

/* Subtracts the outer product of `row` with itself. Either way gives the same bits. */
static inline void kl_downdate(int states, float (*covariance)[KL_ROW], const float *restrict row) {
    KL_UNROLLED for (int i = 0; i < states; i++) {
#if KL_VECTORS
        for (int j = 0; j < KL_ROW; j++) covariance[i][j] -= row[i] * row[j];
#else
        KL_UNROLLED for (int j = 0; j <= i; j++) covariance[j][i] = covariance[i][j] -= row[i] * row[j];
#endif
    }
}

#endif
