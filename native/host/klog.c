#include "klog.h"

#include <string.h>

enum { HEADER_BYTES = 24, CHECKSUM_BYTES = 4, SAMPLES_HEADER_BYTES = 14, SAMPLES_KIND = 2, RAW_TRACK = 1 };

/* CRC-32 as zlib's, eight bytes at a time (slicing-by-8; Kounavis and Berry 2005). */
static uint32_t tables[8][256];

static void fill_tables(void) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (int slice = 0; slice < 8; slice++) {
            for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320u : 0);
            tables[slice][byte] = crc;
        }
    }
}

static uint32_t u16(const uint8_t *b) {
    return b[0] | (uint32_t)b[1] << 8;
}

static uint32_t u32(const uint8_t *b) {
    return u16(b) | u16(b + 2) << 16;
}

static uint32_t checksum(const uint8_t *b, size_t size) {
    uint32_t crc = 0xFFFFFFFFu;
    for (; size >= 8; size -= 8, b += 8) {
        crc ^= u32(b);
        crc = tables[7][crc & 0xFF] ^ tables[6][crc >> 8 & 0xFF] ^ tables[5][crc >> 16 & 0xFF] ^
              tables[4][crc >> 24] ^ tables[3][b[4]] ^ tables[2][b[5]] ^ tables[1][b[6]] ^ tables[0][b[7]];
    }
    for (; size; size--, b++) crc = tables[0][(crc ^ *b) & 0xFF] ^ crc >> 8;
    return ~crc;
}

/* The size of the block that starts at `b`, or 0 unless it is whole and its checksum holds. */
static size_t block_size(const uint8_t *b, size_t left) {
    if (left < HEADER_BYTES + CHECKSUM_BYTES || memcmp(b, "\x89KL", 3)) return 0;
    const size_t checked = HEADER_BYTES + u16(b + 6);
    if (checked + CHECKSUM_BYTES > left || checksum(b, checked) != u32(b + checked)) return 0;
    return checked + CHECKSUM_BYTES;
}

static kl_klog_block described(const uint8_t *b, size_t offset, size_t size) {
    kl_klog_block block = {.offset = (int64_t)offset,
                           .size = (int64_t)size,
                           .version = b[3],
                           .kind = b[4],
                           .track = b[5],
                           .boot = u32(b + 8),
                           .number = u32(b + 12),
                           .time_us = (int64_t)(u32(b + 16) | (uint64_t)u32(b + 20) << 32),
                           .checksum = u32(b + size - CHECKSUM_BYTES)};
    if (block.kind == SAMPLES_KIND && block.track == RAW_TRACK &&
        size >= HEADER_BYTES + SAMPLES_HEADER_BYTES + CHECKSUM_BYTES) {
        const uint8_t *samples = b + HEADER_BYTES;
        block.description = u32(samples);
        block.sensor = samples[4];
        block.channels = samples[5];
        block.run = u16(samples + 6);
        block.count = u16(samples + 8);
        block.first = u32(samples + 10);
    }
    return block;
}

size_t kl_klog_scan(const uint8_t *data, size_t size, size_t *at, size_t limit, kl_klog_block *blocks,
                    size_t capacity) {
    if (!tables[7][255]) fill_tables();
    size_t count = 0, start = *at;
    while (start < limit && start < size && count < capacity) {
        const size_t found = block_size(data + start, size - start);
        if (found) blocks[count++] = described(data + start, start, found);
        start += found ? found : 1;
    }
    *at = start;
    return count;
}

size_t kl_klog_decode(kl_klog_decoder decode, const uint8_t *data, const kl_klog_block *blocks, size_t count,
                      size_t channels, int32_t *counts) {
    const size_t head = HEADER_BYTES + SAMPLES_HEADER_BYTES;
    for (size_t i = 0; i < count; i++) {
        const size_t size = (size_t)blocks[i].size - head - CHECKSUM_BYTES, rows = (size_t)blocks[i].count;
        if (!decode(data + blocks[i].offset + head, size, rows, channels, counts)) return i;
        counts += rows * channels;
    }
    return count;
}
