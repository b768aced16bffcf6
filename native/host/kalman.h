/* A Kalman filter's scalar update, and the tape from which a backward pass smooths.
 *
 * This is Durbin and Koopman's fast state smoother (2012, section 4.6.2). It gives what the
 * Rauch-Tung-Striebel (RTS) smoother gives, from each update's gain and no past covariance. Going back over
 * the tape gives the adjoint at each epoch. The smoothed start is the prior covariance times the adjoint,
 * and each step's smoothed noise is the process noise times the adjoint. */
#ifndef KL_KALMAN_H
#define KL_KALMAN_H

#include <math.h>
#include <stddef.h>

#include "vectorised.h"

#define KL_STATES 16 /* the most, rounded up so that rows vectorise */

typedef struct {
    double row[KL_STATES], gain[KL_STATES];
    double weighted_innovation;
} kl_update;

typedef struct {
    double state[KL_STATES], covariance[KL_STATES][KL_STATES];
    kl_update *tape;
    size_t updates;
} kl_kalman;

/* Takes in the measurement `row . state = value`, of the first `size` states. `row` is padded. */
static inline void kl_kalman_update(kl_kalman *k, int size, const double *row, double value,
                                    double variance) {
    double spread[KL_STATES] = {0};
    for (int i = 0; i < size; i++)
        if (row[i] != 0) kl_add_to_row(size, spread, k->covariance[i], row[i]);
    const double weight = 1 / (kl_inner(size, row, spread) + variance);
    kl_update *update = &k->tape[k->updates++];
    update->weighted_innovation = weight * (value - kl_inner(size, row, k->state));
    kl_add_to_row(size, k->state, spread, update->weighted_innovation);
    const double root = sqrt(weight);
    for (int i = 0; i < size; i += 4) {
        *(kl_four *)(update->row + i) = *(const kl_four *)(row + i);
        *(kl_four *)(update->gain + i) = weight * *(kl_four *)(spread + i);
        *(kl_four *)(spread + i) *= root; /* so that the product below is the same for (i, j) and (j, i) */
    }
    for (int i = 0; i < size; i++) kl_add_to_row(size, k->covariance[i], spread, -spread[i]);
}

/* Carries the adjoint back over the tape until `updates` are left. */
static inline void kl_kalman_rewind(kl_kalman *k, int size, size_t updates, double *adjoint) {
    while (k->updates > updates) {
        const kl_update *update = &k->tape[--k->updates];
        const double pull = update->weighted_innovation - kl_inner(size, update->gain, adjoint);
        kl_add_to_row(size, adjoint, update->row, pull);
    }
}

#endif
