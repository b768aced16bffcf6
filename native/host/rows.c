#include "rows.h"

#include <math.h>

#include "vectorised.h"

KL_VECTORISED void kl_rows_scale(size_t rows, size_t channels, const int32_t *counts, double scale,
                                 double *values) {
    for (size_t row = 0; row < rows; row++)
        for (size_t axis = 0; axis < 3; axis++)
            values[3 * row + axis] = counts[channels * row + axis] * scale;
}

KL_VECTORISED void kl_rows_pack(size_t rows, const double *left, const double *right, float *packed) {
    for (size_t row = 0; row < rows; row++)
        for (size_t axis = 0; axis < 3; axis++) {
            packed[6 * row + axis] = (float)left[3 * row + axis];
            packed[6 * row + 3 + axis] = (float)right[3 * row + axis];
        }
}

void kl_rows_at(size_t rows, const double *time_s, size_t count, const double *wanted_s, uint32_t *found) {
    for (size_t i = 0, row = 0; i < count; i++) {
        while (row < rows && time_s[row] < wanted_s[i]) row++;
        found[i] = (uint32_t)row;
    }
}

KL_VECTORISED void kl_rows_squared(size_t rows, const double *vectors, double *squares) {
    for (size_t row = 0; row < rows; row++) {
        const double *v = vectors + 3 * row;
        squares[row] = v[0] * v[0] + v[1] * v[1] + v[2] * v[2];
    }
}

void kl_rows_horizontal(size_t rows, ptrdiff_t stride, const double *vectors, double *plane) {
    for (size_t row = 0; row < rows; row++) {
        const double *v = vectors + (ptrdiff_t)row * stride, x = v[0], y = v[1];
        plane[2 * row] = x, plane[2 * row + 1] = y;
    }
}

KL_VECTORISED void kl_rows_unit(size_t rows, const double *plane, double *directions) {
    for (size_t row = 0; row < rows; row++) {
        const double x = plane[2 * row] + 1e-100, y = plane[2 * row + 1], share = 1 / sqrt(x * x + y * y);
        directions[2 * row] = share * x, directions[2 * row + 1] = share * y;
    }
}
