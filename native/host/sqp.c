#include "sqp.h"

#include <math.h>
#include <string.h>

enum { N = KL_POSE_SIZE, MAX_ITERATIONS = 200, MAX_HALVINGS = 12 };

/* The cost is in units of variance, so this is a step of about a thousandth of a standard deviation. */
static const double SETTLED_COST = 1e-6;
static const double SETTLED_VIOLATION_M = 1e-6;
static const double SUFFICIENT_DECREASE = 0.25;
static const int TARGET_POINT[3] = {0, 3, 8};

static double dot(const double *a, const double *b) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* Adds three weighted errors to the quadratic model, and returns their cost. */
static double add_errors(const double error[3], double jacobian[N][3], const double weight[3], kl_qp *qp) {
    double weighted[3], columns[N][3];
    int moving[N], count = 0;
    for (int i = 0; i < 3; i++) weighted[i] = weight[i] * error[i];
    for (int k = 0; k < N; k++) {
        if (dot(jacobian[k], jacobian[k]) == 0) continue;
        for (int i = 0; i < 3; i++) columns[count][i] = weight[i] * jacobian[k][i];
        moving[count++] = k;
    }
    for (int a = 0; a < count; a++) {
        qp->gradient[moving[a]] += dot(columns[a], weighted);
        for (int b = 0; b <= a; b++) qp->hessian[moving[a]][moving[b]] += dot(columns[a], columns[b]);
    }
    return dot(weighted, weighted) / 2;
}

static double add_position(const kl_figure *figure, int point, const kl_sqp_target *target, kl_qp *qp) {
    double error_m[3], jacobian[N][3];
    for (int i = 0; i < 3; i++) error_m[i] = figure->point_m[point][i] - target->position_m[i];
    kl_legs_point_jacobian(figure, point, jacobian);
    return add_errors(error_m, jacobian, target->position_weight, qp);
}

/* The error is the axis of the rotation from target to model, times the sine of its angle. */
static double add_rotation(const kl_figure *figure, int segment, const kl_sqp_target *target, kl_qp *qp) {
    double turn[3][3] = {{0}}, jacobian[N][3];
    for (int k = 0; k < 3; k++)
        for (int i = 0; i < 3; i++)
            for (int j = 0; j < 3; j++) turn[i][j] += figure->segment[segment][k][i] * target->axes[k][j] / 2;
    const double error[3] = {turn[2][1] - turn[1][2], turn[0][2] - turn[2][0], turn[1][0] - turn[0][1]};
    const double trace = turn[0][0] + turn[1][1] + turn[2][2];
    kl_legs_segment_jacobian(figure, segment, jacobian);
    for (int k = 0; k < N; k++) {
        const double axis[3] = {jacobian[k][0], jacobian[k][1], jacobian[k][2]};
        for (int i = 0; i < 3; i++) jacobian[k][i] = trace * axis[i] - dot(turn[i], axis);
    }
    return add_errors(error, jacobian, target->rotation_weight, qp);
}

static double add_expectation(const kl_sqp_frame *frame, const double *pose, kl_qp *qp) {
    double cost = 0;
    for (int k = 0; k < N; k++) {
        const double precision = frame->expected_weight[k] * frame->expected_weight[k];
        const double error = pose[k] - frame->expected[k];
        qp->gradient[k] += precision * error;
        qp->hessian[k][k] += precision;
        cost += precision * error * error / 2;
    }
    return cost;
}

/* How far a point lies along a direction. Adds `sign` times the derivative to `row`. */
static double reach_m(const kl_figure *figure, int point, const double *direction, double sign, double *row) {
    double jacobian[N][3];
    kl_legs_point_jacobian(figure, point, jacobian);
    for (int k = 0; k < N; k++) row[k] += sign * dot(direction, jacobian[k]);
    return dot(direction, figure->point_m[point]);
}

static double slack_m(const kl_figure *figure, const kl_sqp_constraint *c, const double *last_pose,
                      double *row) {
    if (isinf(c->at_least_m) || (c->reference == KL_SQP_LAST_PELVIS && !last_pose)) return INFINITY;
    const double beyond_m = reach_m(figure, c->point, c->direction, 1, row) - c->at_least_m;
    if (c->reference == KL_SQP_ORIGIN) return beyond_m;
    if (c->reference == KL_SQP_LAST_PELVIS) return beyond_m - dot(c->direction, last_pose);
    return beyond_m - reach_m(figure, c->reference, c->direction, -1, row);
}

double kl_sqp_linearise(const kl_sqp_model *model, const kl_sqp_frame *frame, const double *last_pose,
                        const double *pose, kl_qp *qp) {
    kl_figure figure;
    kl_legs_place(&model->legs, frame->heading_rad, pose, &figure);
    memset(qp, 0, sizeof *qp);
    double cost = add_expectation(frame, pose, qp);
    for (int segment = 0; segment < 3; segment++) {
        cost += add_position(&figure, TARGET_POINT[segment], &frame->targets[segment], qp);
        cost += add_rotation(&figure, segment, &frame->targets[segment], qp);
    }
    for (int row = 0; row < KL_QP_ROWS; row++)
        qp->slack[row] = slack_m(&figure, &frame->constraints[row], last_pose, qp->rows[row]);
    for (int k = 0; k < N; k++) {
        qp->lower[k] = model->lower[k] - pose[k];
        qp->upper[k] = model->upper[k] - pose[k];
    }
    return cost;
}

static double violation_m(const kl_qp *qp) {
    double sum_m = 0;
    for (int row = 0; row < KL_QP_ROWS; row++)
        if (qp->slack[row] < 0) sum_m -= qp->slack[row];
    return sum_m;
}

static void keep_within_limits(const kl_sqp_model *model, double *pose) {
    for (int k = 0; k < N; k++) {
        if (pose[k] < model->lower[k]) pose[k] = model->lower[k];
        if (pose[k] > model->upper[k]) pose[k] = model->upper[k];
    }
}

/* Improves `pose` in place. Steps are halved until they lower Han's merit, cost + penalty * violation. */
static bool solve(const kl_sqp_model *model, const kl_sqp_frame *frame, const double *last_pose,
                  double *pose) {
    kl_qp qp;
    double cost = kl_sqp_linearise(model, frame, last_pose, pose, &qp), penalty = 0;
    for (int iteration = 0; iteration < MAX_ITERATIONS && isfinite(cost); iteration++) {
        double step[N], multipliers[KL_QP_ROWS], trial[N];
        if (!kl_qp_solve(&qp, step, multipliers)) return false;
        for (int row = 0; row < KL_QP_ROWS; row++) penalty = fmax(penalty, 1.5 * multipliers[row]);
        const double violated_m = violation_m(&qp), merit = cost + penalty * violated_m;
        double descent = penalty * violated_m, share = 1;
        for (int k = 0; k < N; k++) descent -= qp.gradient[k] * step[k];
        if (descent < SETTLED_COST * (1 + cost) && violated_m < SETTLED_VIOLATION_M) return true;

        for (int halvings = 0;; halvings++, share /= 2) {
            if (halvings == MAX_HALVINGS) return false;
            for (int k = 0; k < N; k++) trial[k] = pose[k] + share * step[k];
            keep_within_limits(model, trial);
            cost = kl_sqp_linearise(model, frame, last_pose, trial, &qp);
            if (cost + penalty * violation_m(&qp) <= merit - SUFFICIENT_DECREASE * share * descent) break;
        }
        memcpy(pose, trial, sizeof trial);
    }
    return false;
}

/* The last solution, carried along with the pelvis, its joints turning on as they did since the one before.
 * Without one, the expected angles. */
static void start(const kl_sqp_model *model, const kl_sqp_frame *frame, const double *last_pose,
                  const double *pose_before, double *pose) {
    memcpy(pose, last_pose ? last_pose : frame->expected, N * sizeof *pose);
    if (pose_before)
        for (int k = 3; k < N; k++) pose[k] += last_pose[k] - pose_before[k];
    for (int i = 0; i < 3; i++) {
        const double before_m = last_pose ? frame[-1].targets[0].position_m[i] : pose[i];
        pose[i] += frame->targets[0].position_m[i] - before_m;
    }
    keep_within_limits(model, pose);
}

void kl_sqp_fit(const kl_sqp_model *model, const kl_sqp_frame *frames, size_t count, double *poses,
                bool *converged) {
    for (size_t row = 0; row < count; row++) {
        double *pose = poses + row * N;
        const double *last_pose = row > 0 && converged[row - 1] ? pose - N : NULL;
        const double *pose_before = last_pose && row > 1 && converged[row - 2] ? pose - 2 * N : NULL;
        start(model, &frames[row], last_pose, pose_before, pose);
        converged[row] = solve(model, &frames[row], last_pose, pose);
    }
}
