/* Fits the legs to pelvis and feet, frame by frame, by sequential quadratic programming. */
#ifndef KL_SQP_H
#define KL_SQP_H

#include "qp.h"

#include <stdint.h>

/* Two more points that a constraint may be measured from. */
#define KL_SQP_ORIGIN 11
#define KL_SQP_LAST_PELVIS 12

/* What was measured of a segment. Weights are inverse standard deviations, by world axis. */
typedef struct {
    double position_m[3]; /* of the middle of the hips, or of the ankle */
    double position_weight[3];
    double axes[3][3]; /* forward, left, up */
    double rotation_weight[3];
} kl_sqp_target;

/* direction . (point - reference) >= at_least_m. Minus infinity switches it off. */
typedef struct {
    int32_t point, reference;
    double direction[3];
    double at_least_m;
} kl_sqp_constraint;

typedef struct {
    double heading_rad;
    kl_sqp_target targets[3]; /* pelvis, left foot, right foot */
    double expected[KL_POSE_SIZE], expected_weight[KL_POSE_SIZE];
    kl_sqp_constraint constraints[KL_QP_ROWS];
} kl_sqp_frame;

typedef struct {
    kl_legs legs;
    double lower[KL_POSE_SIZE], upper[KL_POSE_SIZE];
} kl_sqp_model;

/* Half the sum of the squared, weighted errors of `pose`. Fills `qp` with its gradient, its Gauss-Newton
 * Hessian and the linearised constraints. `last_pose` is the frame before's solution, or NULL. */
double kl_sqp_linearise(const kl_sqp_model *model, const kl_sqp_frame *frame, const double *last_pose,
                        const double *pose, kl_qp *qp);

/* Fills `poses` (count by KL_POSE_SIZE) and `converged`. Each frame starts from the one before. */
void kl_sqp_fit(const kl_sqp_model *model, const kl_sqp_frame *frames, size_t count, double *poses,
                bool *converged);

#endif
