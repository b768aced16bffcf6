/* Finds and checks the blocks of a log; docs/log-format.md gives their layout. */
#ifndef KL_KLOG_H
#define KL_KLOG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    int64_t offset, size, version, kind, track, boot, number, time_us, checksum;
    int64_t description, sensor, channels, run, count, first; /* zero unless the block holds samples */
} kl_klog_block;

/* Notes whole blocks from byte `*at` on, until one would start at `limit` or `capacity` are found. Gives
 * their count, and leaves `*at` where the search would go on. Any input is safe. */
size_t kl_klog_scan(const uint8_t *data, size_t size, size_t *at, size_t limit, kl_klog_block *blocks,
                    size_t capacity);

/* The core's kl_codec_decode, which is in another library. */
typedef bool (*kl_klog_decoder)(const uint8_t *in, size_t size, size_t rows, size_t channels,
                                int32_t *counts);

/* Decodes blocks of samples that were found in `data`, one after another. Gives how many were valid before
 * the first that was not. */
size_t kl_klog_decode(kl_klog_decoder decode, const uint8_t *data, const kl_klog_block *blocks, size_t count,
                      size_t channels, int32_t *counts);

#endif
