/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * How far does the delay move by itself? A queue of ours falls only when it is
 * drained, so any other fall is the path's.
 */
#ifndef CC_SYNCTCP_ROUGHNESS_H
#define CC_SYNCTCP_ROUGHNESS_H

#include "sample.h"

/* A peak is forgotten over this time, which covers a radio link's retries and scheduling. */
#define ROUGHNESS_PEAK_US (260 * MS)
/* The mean is over about a cycle. */
#define ROUGHNESS_MEAN_US (2300 * MS)
/* Segments leave in bursts, so even a wire shows this much. */
#define ROUGHNESS_WIRE_US 900U
/* One fall counts as so many means and this much at most: a shorter route is no roughness. */
#define ROUGHNESS_STEP_MEANS 3
#define ROUGHNESS_STEP_US (3 * MS)
/* The first samples are weighed against this much calm. */
#define ROUGHNESS_PRIOR_US (100 * MS)
/* A hold-up is remembered for several cycles. Covering a longer one would only queue data. */
#define ROUGHNESS_HOLD_UP_FADE_US (2400 * MS)
#define ROUGHNESS_MAX_HOLD_UP_US (75 * MS)
/* The longest queue on the way back that a flow rides out. */
#define ROUGHNESS_MAX_BACK_US CC_US_PER_S

struct roughness {
	u32 peak_us, late_peak_us; /* of the samples, and of single ACKs */
	u32 fall_us; /* the mean depth below the peak */
	u32 watched_us; /* the time that it is the mean of */
	u32 hold_up_us; /* how late ACKs have been */
};

static inline u32 roughness_us(const struct roughness *r)
{
	return cc_excess(r->fall_us, ROUGHNESS_WIRE_US);
}

/* A sample at which a fall may be our own queue's is not calm. */
static inline void roughness_add(struct roughness *r, const struct sample *x, bool calm)
{
	u32 peak_us = cycle_smooth(r->peak_us, x->delay_us, x->elapsed_us, ROUGHNESS_PEAK_US);
	u32 late_us = cycle_smooth(r->late_peak_us, x->delay_us, x->elapsed_us, ROUGHNESS_PEAK_US);

	r->peak_us = cc_max(x->delay_us, calm ? peak_us : 0);
	r->late_peak_us = cc_max(x->most_us, calm ? late_us : 0);
	if (calm) {
		u32 fall_us = cc_min(r->peak_us - x->delay_us,
				     ROUGHNESS_STEP_MEANS * r->fall_us + ROUGHNESS_STEP_US);

		r->watched_us = cc_min(r->watched_us + x->elapsed_us, ROUGHNESS_MEAN_US);
		r->fall_us = cycle_smooth(r->fall_us, fall_us, x->elapsed_us,
					  r->watched_us + ROUGHNESS_PRIOR_US);
	}
	r->hold_up_us =
		cc_max(cc_min(r->late_peak_us - x->delay_us,
			      ROUGHNESS_MAX_HOLD_UP_US + cc_min(x->back_us, ROUGHNESS_MAX_BACK_US)),
		       cycle_smooth(r->hold_up_us, 0, x->elapsed_us, ROUGHNESS_HOLD_UP_FADE_US));
}

#endif
