/* Passes over rows of two or three values. NumPy is slow along so short an axis, and needs a pass a step. */
#ifndef KL_ROWS_H
#define KL_ROWS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Multiplies three neighbouring channels, of rows that are `channels` wide, into `rows` x 3 values. */
void kl_rows_scale(size_t rows, size_t channels, const int32_t *counts, double scale, double *values);

/* Two (rows, 3) arrays side by side in float32, as the core takes an IMU's samples. */
void kl_rows_pack(size_t rows, const double *left, const double *right, float *packed);

/* For each wanted time, the first row that is not before it. Both are in order. */
void kl_rows_at(size_t rows, const double *time_s, size_t count, const double *wanted_s, uint32_t *found);

/* The squared length of each row of a (rows, 3) array. */
void kl_rows_squared(size_t rows, const double *vectors, double *squares);

/* The first two values of rows that lie `stride` values apart. */
void kl_rows_horizontal(size_t rows, ptrdiff_t stride, const double *vectors, double *plane);

/* Rows of (x, y) scaled to length one; along x where they have none. */
void kl_rows_unit(size_t rows, const double *plane, double *directions);

#endif
