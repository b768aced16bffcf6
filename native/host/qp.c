/* Goldfarb and Idnani's dual method (1983): from the unconstrained minimum, enforce the most violated
 * constraint until none is left. Few are ever active, so their small system is factorised afresh. */
#include "qp.h"

#include <math.h>
#include <string.h>

enum { N = KL_POSE_SIZE, LOWER = KL_QP_ROWS, UPPER = LOWER + N, CONSTRAINTS = UPPER + N };

static const double TOLERANCE = 1e-10;

typedef struct {
    int index;
    double multiplier;
    double push[N]; /* how a unit of the multiplier moves the step */
} constraint;

typedef struct {
    int count;
    constraint member[N];
} active_set;

static double dot(const double *a, const double *b, int size) {
    double sum = 0;
    for (int i = 0; i < size; i++) sum += a[i] * b[i];
    return sum;
}

/* Cholesky's factor, in place, with its diagonal inverted. */
static bool factorise(double matrix[][N], int size) {
    for (int j = 0; j < size; j++) {
        const double pivot = matrix[j][j] - dot(matrix[j], matrix[j], j);
        if (!(pivot > 0)) return false;
        matrix[j][j] = 1 / sqrt(pivot);
        for (int i = j + 1; i < size; i++)
            matrix[i][j] = (matrix[i][j] - dot(matrix[i], matrix[j], j)) * matrix[j][j];
    }
    return true;
}

static void substitute(double factor[][N], int size, double *x) {
    for (int i = 0; i < size; i++) x[i] = (x[i] - dot(factor[i], x, i)) * factor[i][i];
    for (int i = size - 1; i >= 0; i--) {
        x[i] *= factor[i][i];
        for (int j = 0; j < i; j++) x[j] -= factor[i][j] * x[i];
    }
}

static double along_normal(const kl_qp *qp, int index, const double *x) {
    if (index < LOWER) return dot(qp->rows[index], x, N);
    return index < UPPER ? x[index - LOWER] : -x[index - UPPER];
}

static double slack_after(const kl_qp *qp, int index, const double *step) {
    if (index < LOWER)
        return isinf(qp->slack[index]) ? INFINITY : qp->slack[index] + dot(qp->rows[index], step, N);
    return along_normal(qp, index, step) +
           (index < UPPER ? -qp->lower[index - LOWER] : qp->upper[index - UPPER]);
}

static int most_violated(const kl_qp *qp, const double *step) {
    int worst = -1;
    double least = -TOLERANCE;
    for (int index = 0; index < CONSTRAINTS; index++) {
        const double slack = slack_after(qp, index, step);
        if (slack < least) least = slack, worst = index;
    }
    return worst;
}

static constraint new_constraint(kl_qp *qp, int index) {
    constraint made = {.index = index};
    if (index < LOWER)
        memcpy(made.push, qp->rows[index], sizeof made.push);
    else
        made.push[(index - LOWER) % N] = index < UPPER ? 1 : -1;
    substitute(qp->hessian, N, made.push);
    return made;
}

/* How the step moves, and how far the active multipliers fall, for each unit of the entering one. */
static bool direction(const kl_qp *qp, const active_set *active, const constraint *entering, double *move,
                      double *relief) {
    double coupling[N][N];
    for (int i = 0; i < active->count; i++) {
        const int index = active->member[i].index;
        relief[i] = along_normal(qp, index, entering->push);
        for (int j = 0; j <= i; j++) coupling[i][j] = along_normal(qp, index, active->member[j].push);
    }
    if (!factorise(coupling, active->count)) return false;
    substitute(coupling, active->count, relief);
    memcpy(move, entering->push, sizeof entering->push);
    for (int i = 0; i < active->count; i++)
        for (int k = 0; k < N; k++) move[k] -= relief[i] * active->member[i].push[k];
    return true;
}

/* Raises a multiplier until its constraint holds, releasing those whose own reach zero on the way. */
static bool enforce(const kl_qp *qp, active_set *active, constraint entering, double *step) {
    for (;;) {
        double move[N], relief[N];
        if (!direction(qp, active, &entering, move, relief)) return false;
        const double gain = along_normal(qp, entering.index, move);
        const bool independent =
            active->count < N && gain > TOLERANCE * along_normal(qp, entering.index, entering.push);
        double length = independent ? -slack_after(qp, entering.index, step) / gain : INFINITY;
        int released = -1;
        for (int i = 0; i < active->count; i++)
            if (relief[i] > 0 && active->member[i].multiplier < length * relief[i])
                length = active->member[i].multiplier / relief[i], released = i;
        if (!isfinite(length)) return false;

        for (int k = 0; k < N; k++) step[k] += length * move[k];
        for (int i = 0; i < active->count; i++) active->member[i].multiplier -= length * relief[i];
        entering.multiplier += length;
        if (released < 0) {
            active->member[active->count++] = entering;
            return true;
        }
        active->member[released] = active->member[--active->count];
    }
}

bool kl_qp_solve(kl_qp *qp, double step[N], double multipliers[KL_QP_ROWS]) {
    if (!factorise(qp->hessian, N)) return false;
    for (int k = 0; k < N; k++) step[k] = -qp->gradient[k];
    substitute(qp->hessian, N, step);

    active_set active;
    active.count = 0;
    for (int round = 0, index; (index = most_violated(qp, step)) >= 0; round++)
        if (round == 2 * CONSTRAINTS || !enforce(qp, &active, new_constraint(qp, index), step)) return false;

    memset(multipliers, 0, KL_QP_ROWS * sizeof *multipliers);
    for (int i = 0; i < active.count; i++)
        if (active.member[i].index < LOWER) multipliers[active.member[i].index] = active.member[i].multiplier;
    return true;
}
