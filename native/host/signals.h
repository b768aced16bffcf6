/* Filters along the rows of a (samples, columns) array. SciPy's, which the tests compare them with, take
 * several times as long on a few columns. */
#ifndef KL_SIGNALS_H
#define KL_SIGNALS_H

#include <stddef.h>

/* One second-order section (b0, b1, b2, 1, a1, a2), forward and back, in place. Each way starts at rest. */
void kl_signals_both_ways(size_t samples, size_t columns, const double *section, double *signal);

/* The mean from `reach` rows before to `reach` rows after, with the ends mirrored. */
void kl_signals_moving_mean(size_t samples, size_t columns, size_t reach, const double *signal, double *mean);

/* The median of one column, likewise, with the ends held. `window` has room for 2 `reach` + 1 values. */
void kl_signals_moving_median(size_t samples, size_t reach, const double *signal, double *window,
                              double *median);

/* By trapezoids, from zero. */
void kl_signals_integral(size_t samples, size_t columns, double period_s, const double *signal, double *area);

/* Adds to `fine` a signal that is known at one row in `every`, with straight lines between. */
void kl_signals_add_stretched(size_t samples, size_t columns, size_t every, const double *coarse,
                              double *fine);

#endif
