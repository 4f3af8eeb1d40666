/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The forward delay from ordinary TCP timestamps.
 *
 * Nearly all count milliseconds, but nothing says so. oneway.h soon refuses a
 * clock that is far off. One that is near, such as 976 or 1024 Hz, looks like a
 * queue that grows in one direction as fast as it shrinks in the other.
 *
 * A slow clock hides the forward queue, so it must be found early: the forward
 * delay sinks to new lows while the RTT does not. A fast one overstates that
 * queue, and does no harm, since the RTT's queue bounds it.
 */
#ifndef CC_TIMESTAMPS_H
#define CC_TIMESTAMPS_H

#include "oneway.h"

/* Twice what a period's drift and the ticks can explain. */
#define TIMESTAMPS_SINK_US (2 * ONEWAY_WIDE_GATE_US)
/* More forward queue than the least RTT is likely to hold. 1024 Hz claims it in a second. */
#define TIMESTAMPS_RISE_US 24000U
/* If the way back was never idle, a true queue can be that. But it is drained within this time. */
#define TIMESTAMPS_RISEN_US CC_US_PER_S

/* Starts as all zeros. */
struct timestamps {
	struct oneway estimator;
	u32 least_rtt_us; /* since the estimator started */
	u32 lead_us; /* the forward floor less that RTT, when the period began */
	u32 plausible_at_us; /* when the forward queue last fitted that RTT */
	u32 tick; /* the latest timestamp */
};

static inline void timestamps_on_tick(struct timestamps *t, u32 now_us, const struct cc_ack *ack)
{
	struct oneway *o = &t->estimator;
	u32 lead_us;

	oneway_on_stamp(o, now_us, ack->rtt_us, ack->timestamp * CC_US_PER_MS);
	if (o->samples == 1 && !o->has_floors)
		t->least_rtt_us = ack->rtt_us;
	t->least_rtt_us = cc_min(t->least_rtt_us, ack->rtt_us);
	lead_us = oneway_lower(o->forward.floor_us, o->forward.least_us) - t->least_rtt_us;
	if (o->samples == 1)
		t->lead_us = lead_us;
	if (o->samples == 1 || o->rest_us + TIMESTAMPS_RISE_US >= t->least_rtt_us)
		t->plausible_at_us = now_us;
	if (cc_before(lead_us + TIMESTAMPS_SINK_US, t->lead_us) ||
	    now_us - t->plausible_at_us > TIMESTAMPS_RISEN_US)
		oneway_distrust(o);
	t->tick = ack->timestamp;
}

/* Fills in the ACK's forward delay, if there is one to trust. The ACK has an RTT and a timestamp. */
static inline void timestamps_on_ack(struct timestamps *t, u32 now_us, struct cc_ack *ack)
{
	/* Further ACKs of the same tick tell the time no better, and a fast flow has hundreds. */
	if (ack->timestamp != t->tick)
		timestamps_on_tick(t, now_us, ack);
	oneway_on_ack(&t->estimator, now_us, ack);
}

#endif
