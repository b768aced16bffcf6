/* Vectors and rotation matrices in double precision, for the inertial filter. */
#ifndef KL_MATRIX3_H
#define KL_MATRIX3_H

#include <math.h>

typedef struct {
    double at[3][3];
} kl_matrix3;

static const kl_matrix3 KL_IDENTITY = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

static inline void kl_turn2(double cosine, double sine, double *x, double *y) {
    const double along = cosine * *x - sine * *y;
    *y = sine * *x + cosine * *y;
    *x = along;
}

static inline void kl_cross3(const double *a, const double *b, double *out) {
    out[0] = a[1] * b[2] - a[2] * b[1];
    out[1] = a[2] * b[0] - a[0] * b[2];
    out[2] = a[0] * b[1] - a[1] * b[0];
}

static inline void kl_apply3(const kl_matrix3 *m, const double *v, double *out) {
    for (int i = 0; i < 3; i++) out[i] = m->at[i][0] * v[0] + m->at[i][1] * v[1] + m->at[i][2] * v[2];
}

static inline kl_matrix3 kl_product3(const kl_matrix3 *a, const kl_matrix3 *b) {
    kl_matrix3 c;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            c.at[i][j] = a->at[i][0] * b->at[0][j] + a->at[i][1] * b->at[1][j] + a->at[i][2] * b->at[2][j];
    return c;
}

/* The rotation by a vector in radians: Cayley's form, orthogonal at any angle and true to fifth order. */
static inline kl_matrix3 kl_turn3(const double *angle) {
    const double square = angle[0] * angle[0] + angle[1] * angle[1] + angle[2] * angle[2];
    const double half_tangent = 0.5 + square * (1.0 / 24 + square / 240);
    const double x = half_tangent * angle[0], y = half_tangent * angle[1], z = half_tangent * angle[2];
    const double k = 2 / (1 + x * x + y * y + z * z);
    return (kl_matrix3){{{1 - k * (y * y + z * z), k * (x * y - z), k * (x * z + y)},
                         {k * (x * y + z), 1 - k * (x * x + z * z), k * (y * z - x)},
                         {k * (x * z - y), k * (y * z + x), 1 - k * (x * x + y * y)}}};
}

/* A rotation that takes `up` to the z axis. */
static inline kl_matrix3 kl_level3(const double *up) {
    const double length = sqrt(up[0] * up[0] + up[1] * up[1] + up[2] * up[2]);
    if (!(length > 0)) return KL_IDENTITY;
    kl_matrix3 m;
    for (int i = 0; i < 3; i++) m.at[2][i] = up[i] / length;
    kl_cross3(m.at[2], KL_IDENTITY.at[fabs(m.at[2][0]) < 0.8 ? 0 : 1], m.at[1]);
    const double sine = sqrt(m.at[1][0] * m.at[1][0] + m.at[1][1] * m.at[1][1] + m.at[1][2] * m.at[1][2]);
    for (int i = 0; i < 3; i++) m.at[1][i] /= sine;
    kl_cross3(m.at[1], m.at[2], m.at[0]);
    return m;
}

#endif
