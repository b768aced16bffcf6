/* Compensation is in fixed point: float32 would cost hundredths of a pascal, and a microcontroller has no
 * doubles. Coefficients have 32 bits after the point, and the two variables 24. */
#include "bmp390.h"

enum { TRIM_BYTES = 21, SAMPLE_FRAME = 0x94 };

#define TWO_TO(power) ((int64_t)1 << (power))

static int64_t u16(const uint8_t *b) {
    return b[0] | b[1] << 8;
}

static int64_t s16(const uint8_t *b) {
    return (u16(b) ^ 0x8000) - 0x8000;
}

static int64_t s8(const uint8_t *b) {
    return (b[0] ^ 0x80) - 0x80;
}

static int32_t u24(const uint8_t *b) {
    return b[0] | b[1] << 8 | b[2] << 16;
}

static int64_t clamped(int64_t value, int64_t limit) {
    return value > limit ? limit : value < -limit ? -limit : value;
}

/* a x variable, in two parts because the whole product can take 86 bits. */
static int64_t times(int64_t a, int64_t variable) {
    return (a >> 24) * variable + ((a & 0xFFFFFF) * variable >> 24);
}

static int64_t cubic(int64_t c0, int64_t c1, int64_t c2, int64_t c3, int64_t variable) {
    return c0 + times(c1 + times(c2 + times(c3, variable), variable), variable);
}

static int64_t temperature(const uint8_t *trim, int32_t count) {
    const int64_t d = (count & 0xFFFFFF) - u16(trim) * 256;
    return clamped((d * u16(trim + 2) * TWO_TO(18) + d * d * s8(trim + 4)) >> 24, TWO_TO(32));
}

/* The datasheet's polynomial, with the count read as a fraction of 2^24. */
static int32_t pressure_steps(const uint8_t *trim, int32_t count, int64_t t) {
    const int64_t offset = cubic(u16(trim + 11) * TWO_TO(35), u16(trim + 13) * TWO_TO(26),
                                 s8(trim + 15) * TWO_TO(24), s8(trim + 16) * TWO_TO(17), t);
    const int64_t gain = cubic((s16(trim + 5) - 16384) * TWO_TO(36), (s16(trim + 7) - 16384) * TWO_TO(27),
                               s8(trim + 9) * TWO_TO(24), s8(trim + 10) * TWO_TO(19), t);
    const int64_t bend = s16(trim + 17) * TWO_TO(32) + times(s8(trim + 19) * TWO_TO(32), t);
    const int64_t pressure = cubic(offset, gain, bend, s8(trim + 20) * TWO_TO(39), count & 0xFFFFFF);
    return (int32_t)clamped((pressure + TWO_TO(18)) >> 19, INT32_MAX);
}

void kl_bmp390_compensate(const uint8_t *trim, const int32_t *counts, size_t samples, int32_t *steps) {
    for (size_t i = 0; i < 2 * samples; i += 2) {
        const int64_t t = temperature(trim, counts[i + 1]);
        steps[i] = pressure_steps(trim, counts[i], t);
        steps[i + 1] = (int32_t)((t + 8) >> 4);
    }
}

void kl_bmp390_pressure(const uint8_t *trim, const int32_t *counts, size_t samples, float *pressure_pa) {
    for (size_t i = 0; i < samples; i++) {
        int32_t steps[2];
        kl_bmp390_compensate(trim, counts + 2 * i, 1, steps);
        pressure_pa[i] = (float)steps[0] * (1.0f / KL_BMP390_STEPS_PER_PA);
    }
}

/* CRC-8/SAE-J1850. */
uint32_t kl_bmp390_trim_crc(const uint8_t *trim) {
    uint8_t crc = 0xFF;
    for (int i = 0; i < TRIM_BYTES; i++) {
        crc ^= trim[i];
        for (int bit = 0; bit < 8; bit++) crc = (uint8_t)(crc << 1 ^ (crc & 0x80 ? 0x1D : 0));
    }
    return crc ^ 0xFFu;
}

uint32_t kl_bmp390_frame_bytes(uint32_t header) {
    if (header == SAMPLE_FRAME) return 7;
    if (header == 0x90 || header == 0x84 || header == 0xA0) /* temperature, pressure or time alone */
        return 4;
    return header == 0x80 || header == 0x48 || header == 0x44 ? 2 : 0; /* empty, change, error */
}

int32_t kl_bmp390_parse(const uint8_t *burst, size_t bytes, int32_t *counts, size_t count, size_t capacity) {
    for (size_t at = 0, length; at < bytes; at += length) {
        length = kl_bmp390_frame_bytes(burst[at]);
        if (length == 0) return -1;
        if (burst[at] != SAMPLE_FRAME || at + length > bytes) continue;
        if (count >= capacity) return -1;
        counts[2 * count] = u24(burst + at + 4);
        counts[2 * count++ + 1] = u24(burst + at + 1);
    }
    return (int32_t)count;
}
