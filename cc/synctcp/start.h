/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Legacy, at the start: the window doubles in each RTT, until the link is full.
 *
 * Waiting for a loss would overshoot by a whole window. But each round is sent
 * at twice the rate of the one before, so it meets a queue early, and while a
 * queue stands ACKs arrive at exactly the flow's share of the link.
 */
#ifndef CC_SYNCTCP_START_H
#define CC_SYNCTCP_START_H

#include "meter.h"

/* A smaller window goes out as fast as this one would, or short transfers would end late. */
#define START_TRAIN_SEGMENTS 64U
/* The link is full when it falls this far behind. Jitter seldom does that for 16 segments. */
#define START_BEHIND_PERCENT 12
#define START_STRETCH_US (4 * MS)
/* A window as small as this cannot overshoot by much, and only a tall queue stops it. */
#define START_SMALL_SEGMENTS 32U
#define START_TALL_PERCENT 93 /* of Th_qd */
/* Queues, in hundredths of the RTT: to pause, to end, and to end though the link keeps up. */
#define START_PAUSE_PERCENT 3
#define START_END_PERCENT 7
#define START_ANYWAY_PERCENT 30
/* A pause lasts until a reading has had time to end the start: this much of an RTT, and this. */
#define START_PAUSE_RTT_PERCENT 230
#define START_PAUSE_MAX_US (100 * MS)

/*
 * Doubling during the two samples that end the start would add as much to the
 * queue as time passes. So it pauses at each ACK that shows a queue and no fall.
 * In a bunch of ACKs the RTT falls. A flow that had a rate before is about to
 * pass it, and allows itself half as much.
 */
static inline bool start_sees_queue(const struct path *m, const struct synctcp_params *p,
				    const struct sample *x, u32 wnd, u32 former_rate)
{
	u32 queue_us = path_queue_in(m, cc_min(x->delay_us, x->latest_us));
	u32 tall_us = OF_TH_QD(p, START_TALL_PERCENT) / (former_rate ? 2 : 1);
	bool rising = x->latest_us + x->back_us + p->th_emptied / 2 >= x->most_us;

	if (wnd < START_SMALL_SEGMENTS || !rising)
		return p->start_exit && queue_us > cc_max(tall_us, m->floor_us / 2);
	return p->start_exit &&
	       queue_us > cc_max(p->th_emptied, percent(m->floor_us, START_PAUSE_PERCENT));
}

/* A queue that stays must not hold the start up for ever: it either ends it, or is passed. */
static inline bool start_paused_enough(const struct path *m, u32 paused_us)
{
	return paused_us > percent(m->floor_us, START_PAUSE_RTT_PERCENT) + START_PAUSE_MAX_US;
}

static inline bool start_pauses(const struct path *m, const struct synctcp_params *p,
				const struct sample *x, u32 wnd, u32 former_rate, u32 paused_us)
{
	return !start_paused_enough(m, paused_us) && start_sees_queue(m, p, x, wnd, former_rate);
}

/* After a reading with a queue. Trains queue behind each other on an idle link too. */
static inline bool start_is_over(const struct path *m, const struct meter *t,
				 const struct synctcp_params *p, u32 queue_us, u32 wnd,
				 u32 paused_us)
{
	u32 enough_us = cc_max(2 * p->th_emptied,
			       percent(m->floor_us,
				       (wnd < START_TRAIN_SEGMENTS ? 2 : 1) * START_END_PERCENT));

	if (!p->start_exit)
		return path_qd_us(m, p) > p->th_qd;
	if (t->reading.delivered >= rate_of(wnd, m->floor_us))
		return false;
	return queue_us >
	       (meter_behind(t, START_BEHIND_PERCENT) || start_paused_enough(m, paused_us) ?
			enough_us :
			cc_max(p->th_qd, percent(m->floor_us, START_ANYWAY_PERCENT)));
}

/* After a pause the trains are no faster than the rate before it, if there was one. */
static inline u32 start_pace(const struct path *m, const struct synctcp_params *p, u32 wnd,
			     u32 former_rate)
{
	u32 train = p->start_exit ? rate_of(2 * START_TRAIN_SEGMENTS, m->floor_us) : 0;

	return cc_max(rate_of(2 * wnd, m->floor_us), cc_min(train, former_rate ?: train));
}

#endif
