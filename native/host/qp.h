/* A small, dense, strictly convex quadratic programme. */
#ifndef KL_QP_H
#define KL_QP_H

#include "legs.h"

#include <stdbool.h>

#define KL_QP_ROWS 8

/* Minimise step' hessian step / 2 + gradient' step, where lower <= step <= upper and
 * slack + rows step >= 0. A row whose slack is infinite is unused. */
typedef struct {
    double hessian[KL_POSE_SIZE][KL_POSE_SIZE]; /* the lower triangle */
    double gradient[KL_POSE_SIZE];
    double lower[KL_POSE_SIZE], upper[KL_POSE_SIZE];
    double rows[KL_QP_ROWS][KL_POSE_SIZE];
    double slack[KL_QP_ROWS];
} kl_qp;

/* Gives the step and the rows' multipliers, or false if there is no solution. Overwrites the Hessian. */
bool kl_qp_solve(kl_qp *qp, double step[KL_POSE_SIZE], double multipliers[KL_QP_ROWS]);

#endif
