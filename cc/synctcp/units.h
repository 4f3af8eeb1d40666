/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Rates, and the arithmetic between rates, times and segments. It rounds down and saturates. */
#ifndef CC_SYNCTCP_UNITS_H
#define CC_SYNCTCP_UNITS_H

#include "cycle.h"

#define MS CC_US_PER_MS
#define NO_DELAY (~0U)

/* A rate counts 256ths of a segment a second. The most is 190 Gbit/s of 1448-byte segments. */
#define RATE_SHIFT 8
#define RATE(segments_per_s) ((u32)(segments_per_s) << RATE_SHIFT)
#define RATE_PER_US RATE(CC_US_PER_S)

/* The stack sends this long of the pace at once. */
#define BURST_US MS
/* Any receiver may answer two pairs with one ACK, so every window has room for that. */
#define SPARE_SEGMENTS 4

/* These two are in SEGMENT. */
static inline u32 segments_of(u32 whole_segments)
{
	return cc_min(whole_segments, MAX_SEGMENTS / SEGMENT) * SEGMENT;
}

static inline u32 segments_in(u32 rate, u32 time_us)
{
	return cc_scale(rate, time_us, RATE_PER_US / SEGMENT);
}

/* In whole segments. */
static inline u32 wnd_for(u32 rate, u32 time_us)
{
	return segments_in(rate, time_us) / SEGMENT;
}

static inline u32 rate_of(u32 whole_segments, u32 time_us)
{
	return cc_scale(whole_segments, RATE_PER_US, time_us);
}

static inline u32 time_for(u32 whole_segments, u32 rate)
{
	return cc_scale(whole_segments, RATE_PER_US, rate);
}

static inline u32 sum(u32 a, u32 b)
{
	return a + cc_min(b, ~a);
}

/* A hundredth, rounded up, with this many fractional bits. A sample takes dozens of percentages. */
#define PERCENT_SHIFT 28
#define PERCENT_ONE ((1U << PERCENT_SHIFT) / 100 + 1)

/* For up to 1,500 hundredths. It is exact while the result is under 60,000, and within a millionth beyond. */
static inline u32 percent(u32 value, u32 hundredths)
{
	return cc_saturate((u64)value * (hundredths * PERCENT_ONE) >> PERCENT_SHIFT);
}

/* So many hundredths of Th_qd: heights of queue scale with it. */
#define OF_TH_QD(p, hundredths) percent((p)->th_qd, hundredths)

/* A slow timer counts milliseconds, to the nearest, in 16 bits. */
static inline u16 ms_of(u32 time_us)
{
	return (u16)cc_min(sum(time_us, MS / 2) / MS, 0xffff);
}

static inline u16 ms_less(u16 time_ms, u32 elapsed_us)
{
	return ms_of(cc_excess(time_ms * MS, elapsed_us));
}

static inline u16 ms_more(u16 time_ms, u32 elapsed_us)
{
	return ms_of(sum(time_ms * MS, elapsed_us));
}

static inline u32 less_cut(u32 value, u32 cut)
{
	return value - (u32)((u64)value * cut / WHOLE);
}

/*
 * No time that a flow keeps is so far ahead of its samples. But it may be any way behind:
 * a pause can outlast half of the clock, and the stack need not announce it.
 */
#define MOST_AHEAD_US (2 * CC_MAX_RTT_US)

static inline u32 time_before_mask(u32 time_us, u32 kept_us)
{
	return cc_sign_mask((s64)(kept_us - time_us - 1) - MOST_AHEAD_US);
}

static inline bool time_is_before(u32 time_us, u32 kept_us)
{
	return time_before_mask(time_us, kept_us);
}

/* From a time that was kept to a new one; 0 if that is the earlier. */
static inline u32 time_between(u32 kept_us, u32 time_us)
{
	return (time_us - kept_us) & ~time_before_mask(time_us, kept_us);
}

#endif
