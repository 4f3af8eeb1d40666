/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * How far does the delay move by itself? A queue of ours falls only when it is
 * drained, so any other fall is the path's. Where the delay is so high that others
 * may be draining, only a zigzag tells: no queue rises and falls in two samples.
 */
#ifndef CC_SYNCTCP_ROUGHNESS_H
#define CC_SYNCTCP_ROUGHNESS_H

#include "sample.h"

/* A peak is forgotten over this time, which covers a radio link's retries and scheduling. */
#define ROUGHNESS_PEAK_US (230 * MS)
/* The mean is over about a cycle. */
#define ROUGHNESS_MEAN_US (2000 * MS)
/* Segments leave in bursts, so even a wire shows this much. */
#define ROUGHNESS_WIRE_US 900U
/* One fall counts as so many means and this much at most: a shorter route is no roughness. */
#define ROUGHNESS_STEP_MEANS 3
#define ROUGHNESS_STEP_US (3 * MS)
/* The first samples are weighed against this much calm. */
#define ROUGHNESS_PRIOR_US (110 * MS)
/* Zigzags are a mean over this time, and stand for this much roughness. */
#define ROUGHNESS_ZIGZAG_US (900 * MS)
#define ROUGHNESS_ZIGZAG_PERCENT 220
/* One counts as so many means and this much at most: a stall is no roughness. */
#define ROUGHNESS_SPIKE_MEANS 4
#define ROUGHNESS_SPIKE_US (10 * MS)
/* Segments wait behind a late one, so jitter's least grows with the rate: by about so many means. */
#define ROUGHNESS_LIFT_MEANS 6
/* Zigzags of this height are jitter. The bursts of others, and a crowd's overshoots, make less. */
#define ROUGHNESS_JITTER_US MS
/* Up to this roughness a signal's height hides that lift. A margin covers the rest, up to a bound. */
#define ROUGHNESS_HEAVY_US (6 * MS)
#define ROUGHNESS_MOST_LIFT_US (50 * MS)

struct roughness {
	u32 peak_us; /* of the samples */
	u32 fall_us; /* the mean depth below the peak */
	u32 watched_us; /* the time that it is the mean of */
	u32 last_us, rise_us; /* the sample before, and its height above the one before that */
	u32 zigzag_us; /* the mean height of a sample above both its neighbours */
};

static inline u32 roughness_us(const struct roughness *r)
{
	return cc_excess(r->fall_us, ROUGHNESS_WIRE_US);
}

static inline u32 roughness_lift_us(const struct roughness *r)
{
	return ROUGHNESS_LIFT_MEANS * roughness_us(r);
}

static inline bool roughness_jitters(const struct roughness *r)
{
	return r->zigzag_us > ROUGHNESS_JITTER_US;
}

static inline u32 roughness_heavy_lift_us(const struct roughness *r)
{
	if (!roughness_jitters(r))
		return 0;
	return cc_min(cc_excess(roughness_lift_us(r), ROUGHNESS_LIFT_MEANS * ROUGHNESS_HEAVY_US),
		      ROUGHNESS_MOST_LIFT_US);
}

/* Where a fall may be our own queue's, the sample is not calm, and a peak is forgotten at once. */
static inline u32 roughness_peak_us(u32 peak_us, const struct sample *x, u32 delay_us, bool calm)
{
	peak_us = cycle_smooth(peak_us, x->delay_us, x->elapsed_us, ROUGHNESS_PEAK_US);
	return cc_max(delay_us, calm ? peak_us : 0);
}

/* A queue does zigzag by the time of one segment on the link, grain_us. */
static inline void roughness_add(struct roughness *r, const struct sample *x, bool calm,
				 u32 grain_us)
{
	u32 zigzag_us = cc_excess(cc_min(r->rise_us, cc_excess(r->last_us, x->delay_us)), grain_us);

	r->peak_us = roughness_peak_us(r->peak_us, x, x->delay_us, calm);
	if (calm) {
		u32 fall_us = cc_min(r->peak_us - x->delay_us,
				     ROUGHNESS_STEP_MEANS * r->fall_us + ROUGHNESS_STEP_US);

		r->watched_us = cc_min(r->watched_us + x->elapsed_us, ROUGHNESS_MEAN_US);
		r->fall_us = cycle_smooth(r->fall_us, fall_us, x->elapsed_us,
					  r->watched_us + ROUGHNESS_PRIOR_US);
	}
	zigzag_us = cc_min(zigzag_us, ROUGHNESS_SPIKE_MEANS * r->zigzag_us + ROUGHNESS_SPIKE_US);
	r->zigzag_us = cycle_smooth(r->zigzag_us, zigzag_us, x->elapsed_us, ROUGHNESS_ZIGZAG_US);
	r->rise_us = cc_excess(x->delay_us, r->last_us ?: x->delay_us);
	r->last_us = x->delay_us;
	r->fall_us = cc_max(r->fall_us, percent(r->zigzag_us, ROUGHNESS_ZIGZAG_PERCENT));
}

#endif
