/* The BMP390's and BMP388's FIFO and compensation. `counts` holds pressure, then temperature, for each
 * sample, and `trim` the 21 bytes from register 0x31. */
#ifndef KL_BMP390_H
#define KL_BMP390_H

#include "types.h"

#define KL_BMP390_STEPS_PER_PA 8192
#define KL_BMP390_STEPS_PER_C 1048576

uint32_t kl_bmp390_trim_crc(const uint8_t *trim);

/* The length of the frame that starts with `header`; 0 if there is no such frame. */
uint32_t kl_bmp390_frame_bytes(uint32_t header);

/* Adds a burst's samples to the `count` in `counts`. Gives the new count, or -1 for a burst that is no
 * FIFO's. A frame that is cut off is left out, since the chip sends it again. */
int32_t kl_bmp390_parse(const uint8_t *burst, size_t bytes, int32_t *counts, size_t count, size_t capacity);

/* Pressure and temperature for each sample, in the steps above. */
void kl_bmp390_compensate(const uint8_t *trim, const int32_t *counts, size_t samples, int32_t *steps);
void kl_bmp390_pressure(const uint8_t *trim, const int32_t *counts, size_t samples, float *pressure_pa);

#endif
