/* Wide arithmetic for the host's hot loops. */
#ifndef KL_VECTORISED_H
#define KL_VECTORISED_H

/* Compiles a function a second time for wider vectors. The sums keep their order, so results are the same. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__)
#define KL_VECTORISED __attribute__((target_clones("avx2", "default"), flatten))
#else
#define KL_VECTORISED
#endif

typedef double kl_four __attribute__((vector_size(4 * sizeof(double)), aligned(sizeof(double)), may_alias));

/* Of `size` values, which are padded with zeros to a multiple of four. */
static inline double kl_inner(int size, const double *a, const double *b) {
    kl_four sum = {0};
    for (int i = 0; i < size; i += 4) sum += *(const kl_four *)(a + i) * *(const kl_four *)(b + i);
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

/* Padded likewise. */
static inline void kl_add_to_row(int size, double *to, const double *from, double factor) {
    for (int i = 0; i < size; i += 4) *(kl_four *)(to + i) += factor * *(const kl_four *)(from + i);
}

static inline void kl_add_scaled(int size, double *restrict to, const double *restrict from, double factor) {
    for (int i = 0; i < size; i++) to[i] += factor * from[i];
}

#endif
