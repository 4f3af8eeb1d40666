/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Probing on an unsteady link. By the end of a hold such a link has another rate,
 * and to chase each change is to be always an RTT late. So the window rides out
 * the changes, and the rate drifts: up while there is no queue, down while there is.
 */
#ifndef CC_SYNCTCP_TRACK_H
#define CC_SYNCTCP_TRACK_H

#include "meter.h"

/* The most of the rate that is gained, and that is given up, in this time and an RTT. */
#define TRACK_TIME_US (250 * MS)
#define TRACK_UP_PERCENT 25
#define TRACK_DOWN_PERCENT 15
/* Above 20 Mbit/s alpha is too small to even out shares. */
#define TRACK_EVEN_RATE RATE(1667)
/* Queues, of Th_qd: where the rate holds, and how far above that it falls its fastest. */
#define TRACK_HOLD_PERCENT 33
#define TRACK_TALL_PERCENT 170
/* A queue that has stood for so many T_wait all the same is a signal. */
#define TRACK_SIGNAL_WAITS 3
/* A lower one that is the path's would press the rate down for ever. After so many, a drain asks. */
#define TRACK_TEST_WAITS 5
/* The best of such a link is brief, so no more than this much of its usual rate is recalled. */
#define TRACK_RECALL_PERCENT 160

static inline u32 track_hold_us(const struct synctcp_params *p)
{
	return OF_TH_QD(p, TRACK_HOLD_PERCENT);
}

/*
 * Flows that gain and give up the same share of their rates keep any ratio. So that
 * share of a gain falls with the fourth root of the rate; more would cost a lone flow.
 */
static inline u32 track_even(u32 gain, u32 rate)
{
	u32 ratio = cc_scale(SEGMENT * SEGMENT, TRACK_EVEN_RATE, cc_max(rate, TRACK_EVEN_RATE));

	return cc_scale(gain, cc_sqrt(cc_sqrt(ratio) * SEGMENT), SEGMENT);
}

/* Returns the new rate. */
static inline u32 track_rate(const struct path *m, const struct synctcp_params *p, u32 rate,
			     u32 elapsed_us)
{
	u32 time_us = TRACK_TIME_US + m->floor_us;
	u32 step = cc_scale(rate, cc_min(elapsed_us, time_us), time_us);
	u32 queue_us = path_queue_us(m), hold_us = track_hold_us(p);
	u32 tall_us = OF_TH_QD(p, TRACK_TALL_PERCENT);
	u32 up = track_even(percent(step, TRACK_UP_PERCENT), rate);
	u32 down = percent(step, TRACK_DOWN_PERCENT);

	return cc_excess(sum(rate, cc_scale(up, cc_excess(hold_us, queue_us), hold_us)),
			 cc_scale(down, cc_min(cc_excess(queue_us, hold_us), tall_us), tall_us));
}

#endif
