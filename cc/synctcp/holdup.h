/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * How late do ACKs come? A window must cover that, or the link idles while they
 * are held up. But whatever it covers becomes queue when the link slows.
 */
#ifndef CC_SYNCTCP_HOLDUP_H
#define CC_SYNCTCP_HOLDUP_H

#include "roughness.h"

/* The longest is remembered for several cycles. Covering a longer one would only queue data. */
#define HOLDUP_FADE_US (2400 * MS)
#define HOLDUP_MAX_US (75 * MS)
/* One that seldom comes is covered only up to this much of the mean, over this time. */
#define HOLDUP_MEAN_PERCENT 200
#define HOLDUP_MEAN_US (1000 * MS)
/* A queue on the way back is a mean over this time. A flow rides out one of up to this length. */
#define HOLDUP_BACK_US (300 * MS)
#define HOLDUP_MAX_BACK_US CC_US_PER_S
/* The sample that ends a stall is one event, and weighs no more than this. */
#define HOLDUP_WEIGHT_US (25 * MS)

struct holdup {
	u32 peak_us; /* of the RTTs of single ACKs */
	u32 most_us, mean_us; /* of its height above the samples */
	u32 back_us;
};

static inline u32 holdup_cover_us(const struct holdup *h)
{
	return cc_min(h->most_us, percent(h->mean_us, HOLDUP_MEAN_PERCENT));
}

/* Where ACKs are thinned, an RTT is that of the last segment, and the first waited spread_us more. */
static inline void holdup_add(struct holdup *h, const struct sample *x, bool calm, u32 spread_us)
{
	u32 weight_us = cc_min(x->elapsed_us, HOLDUP_WEIGHT_US);
	u32 back_us = cc_min(x->back_us, HOLDUP_MAX_BACK_US), late_us;

	h->peak_us = roughness_peak_us(h->peak_us, x, x->most_us + spread_us, calm);
	late_us = h->peak_us - x->delay_us;
	h->most_us = cc_max(cc_min(late_us, HOLDUP_MAX_US + back_us),
			    cycle_smooth(h->most_us, 0, x->elapsed_us, HOLDUP_FADE_US));
	h->mean_us = cycle_smooth(h->mean_us, late_us, weight_us, HOLDUP_MEAN_US);
	h->back_us = cycle_smooth(h->back_us, back_us, weight_us, HOLDUP_BACK_US);
}

#endif
