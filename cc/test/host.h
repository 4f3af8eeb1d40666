/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What cc/ needs from its includer, for ordinary programs. */
#ifndef CC_TEST_HOST_H
#define CC_TEST_HOST_H

#include <stdbool.h>
#include <stdint.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;
typedef int32_t s32;
typedef int64_t s64;

static inline u64 div64_u64(u64 dividend, u64 divisor)
{
	return dividend / divisor;
}

#endif
