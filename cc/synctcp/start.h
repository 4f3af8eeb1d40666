/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Legacy, at the start: the window doubles in each RTT, until the link is full.
 *
 * Waiting for a loss would overshoot by a whole window. But each round is sent
 * at twice the rate of the one before, so it meets a queue early, and while a
 * queue stands ACKs arrive at exactly the flow's share of the link.
 *
 * A rough path's own delay looks much like that queue, and a start that it ends
 * leaves the link nearly idle for seconds. So a delay first only pauses the growth.
 */
#ifndef CC_SYNCTCP_START_H
#define CC_SYNCTCP_START_H

#include "meter.h"

/* A smaller window goes out as fast as this one would, or short transfers would end late. */
#define START_TRAIN_SEGMENTS 64U
/* A full link falls this far behind, and at about its best rate. Behind a late segment it is far below. */
#define START_BEHIND_PERCENT 35
#define START_BEST_PERCENT 80
#define START_STRETCH_US (4 * MS)
/* A window as small as this cannot overshoot by much, and only a tall queue stops it. */
#define START_SMALL_SEGMENTS 32U
#define START_TALL_PERCENT 93 /* of Th_qd */
/* Queues, in hundredths of the RTT: to pause, to end, and to end though the link keeps up. */
#define START_PAUSE_PERCENT 3
#define START_END_PERCENT 7
#define START_ANYWAY_PERCENT 30
/* The last is at least this much of Th_qd: more than most of a radio link's excursions. */
#define START_ANYWAY_LEAST_PERCENT 300
/* After a loss this much will do: it may be a full buffer, whose crowd comes and goes as a swing does. */
#define START_LOSSY_PERCENT 200
/* The share is at most this much of a window an RTT: the window has grown since that RTT began. */
#define START_SHARE_PERCENT 90
/* A pause lasts until a reading has had time to end the start: this much of an RTT, and this. */
#define START_PAUSE_RTT_PERCENT 230
#define START_PAUSE_MAX_US (100 * MS)

/* How far a start has come. */
struct start {
	u32 wnd; /* in whole segments */
	u32 former_rate; /* before a pause, or 0 */
	u32 paused_us;
	bool lossy;
};

/*
 * Doubling during the two samples that end the start would add as much to the
 * queue as time passes. So it pauses at each ACK that shows a queue and no fall.
 * In a bunch of ACKs the RTT falls. A flow that had a rate before is about to
 * pass it, and allows itself half as much.
 */
static inline bool start_sees_queue(const struct start *g, const struct path *m,
				    const struct synctcp_params *p, const struct sample *x)
{
	u32 queue_us = path_queue_in(m, cc_min(x->delay_us, x->latest_us));
	u32 tall_us = OF_TH_QD(p, START_TALL_PERCENT) / (g->former_rate ? 2 : 1);
	bool rising = x->latest_us + x->back_us + p->th_emptied / 2 >= x->most_us;

	if (g->wnd < START_SMALL_SEGMENTS || !rising)
		return p->start_exit && queue_us > cc_max(tall_us, m->floor_us / 2);
	return p->start_exit &&
	       queue_us > cc_max(p->th_emptied, percent(m->floor_us, START_PAUSE_PERCENT));
}

/* A queue that stays must not hold the start up for ever: it either ends it, or is passed. */
static inline bool start_paused_enough(const struct start *g, const struct path *m)
{
	return g->paused_us > percent(m->floor_us, START_PAUSE_RTT_PERCENT) + START_PAUSE_MAX_US;
}

/* What the link has carried in one RTT makes no queue that lasts, so a short one need not pause it. */
static inline bool start_grows(const struct start *g, const struct path *m, const struct meter *t,
			       const struct synctcp_params *p, const struct sample *x)
{
	if (!start_sees_queue(g, m, p, x) || start_paused_enough(g, m))
		return true;
	return g->wnd < wnd_for(t->best, m->floor_us) &&
	       path_queue_in(m, x->latest_us) < OF_TH_QD(p, START_TALL_PERCENT);
}

/*
 * After a reading with a queue. Trains queue behind each other on an idle link too.
 * A short queue must have slowed the link, or have outlasted the pause of a large window.
 * One that is most of the RTT would double with any window. It needs no pause if the
 * flow knows the link from before.
 */
static inline bool start_is_over(const struct start *g, const struct path *m, const struct meter *t,
				 const struct synctcp_params *p, u32 queue_us)
{
	bool rules = queue_us > m->floor_us;
	bool full = t->reading.delivered > percent(t->best, START_BEST_PERCENT) &&
		    (meter_behind(t, START_BEHIND_PERCENT) || (rules && g->former_rate));
	bool stayed = (rules || g->wnd >= START_TRAIN_SEGMENTS) && start_paused_enough(g, m);

	if (!p->start_exit)
		return path_qd_us(m, p) > p->th_qd;
	if (t->reading.delivered >= rate_of(g->wnd, m->floor_us))
		return false;
	if (g->lossy && queue_us > OF_TH_QD(p, START_LOSSY_PERCENT))
		return true;
	if (full || stayed)
		return queue_us >
		       cc_max(2 * p->th_emptied, percent(m->floor_us, START_END_PERCENT));
	return queue_us > cc_max(OF_TH_QD(p, START_ANYWAY_LEAST_PERCENT),
				 percent(m->floor_us, START_ANYWAY_PERCENT));
}

/*
 * A reading may span the gap between two rounds, but the round before got through. Or it
 * may be of a train that had the link to itself, but no flow delivers over a window an RTT.
 */
static inline u32 start_share(const struct start *g, const struct meter *t, u32 delay_us)
{
	return cc_clamp(t->reading.delivered, rate_of(g->wnd / 2, delay_us),
			percent(rate_of(g->wnd, delay_us), START_SHARE_PERCENT));
}

/* After a pause the trains are no faster than the rate before it, if there was one. */
static inline u32 start_pace(const struct path *m, const struct synctcp_params *p, u32 wnd,
			     u32 former_rate)
{
	u32 train = p->start_exit ? rate_of(2 * START_TRAIN_SEGMENTS, m->floor_us) : 0;

	return cc_max(rate_of(2 * wnd, m->floor_us), cc_min(train, former_rate ?: train));
}

#endif
