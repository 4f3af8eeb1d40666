/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What rate does the link deliver? It is read over short stretches, beside the
 * rate at which the same segments were sent. Only where it is the lower of the
 * two was it the link's choice.
 */
#ifndef CC_SYNCTCP_METER_H
#define CC_SYNCTCP_METER_H

#include "path.h"

/* A stretch covers several bursts, several times the roughness, and part of a long RTT. */
#define METER_SEGMENTS 16U
#define METER_MIN_US (14 * MS)
#define METER_PER_ROUGHNESS 13
#define METER_RTT_PERCENT 11
/* The mean fits within Waiting. */
#define METER_MEAN_US (215 * MS)
/* The best rate outlasts a spell of wrong verdicts, but not a link that stays slow. */
#define METER_BEST_US (20 * CC_US_PER_S)

struct reading {
	u32 delivered, sent; /* rates */
	u32 rise_us; /* of the standing delay */
	u32 span_us;
	u32 sent_from_us;
};

struct meter {
	u32 began_at_us, began_sent_at_us, began_delivered, began_standing_us;
	struct reading reading; /* the latest */
	u32 best; /* the most that the link has lately carried */
	u32 mean, mean_span_us; /* of the delivered rates since the meter was restarted */
};

/* When an ACK would have come over an idle way back. */
static inline u32 meter_clock_us(const struct sample *x)
{
	return x->sent_at_us + x->latest_us;
}

static inline void meter_begin(struct meter *t, const struct path *m, const struct cc_flow *f,
			       const struct sample *x)
{
	t->began_at_us = meter_clock_us(x);
	t->began_sent_at_us = x->sent_at_us;
	t->began_delivered = f->delivered;
	t->began_standing_us = m->standing_us;
}

/* What came before, such as a stall or a pause, is to have no part in the next reading. */
static inline void meter_restart(struct meter *t, const struct path *m, const struct cc_flow *f,
				 const struct sample *x)
{
	meter_begin(t, m, f, x);
	t->mean_span_us = 0;
}

/* A rate that the link has certainly carried. ACKs that catch up would overstate it. */
static inline u32 meter_proven(const struct meter *t)
{
	return cc_min(t->reading.delivered, t->reading.sent);
}

static inline u32 meter_stretch_us(const struct path *m)
{
	return cc_max(METER_MIN_US + METER_PER_ROUGHNESS * m->roughness.fall_us,
		      percent(m->floor_us, METER_RTT_PERCENT));
}

/* Returns whether a stretch of at least this time has ended, and there is a new reading. */
static inline bool meter_read(struct meter *t, const struct path *m, const struct cc_flow *f,
			      const struct sample *x, u32 stretch_us)
{
	u32 span_us = time_between(t->began_at_us, meter_clock_us(x));
	u32 segments = f->delivered - t->began_delivered;

	if (span_us < stretch_us || (segments < METER_SEGMENTS && span_us < m->standing_us))
		return false;
	t->reading = (struct reading){
		.delivered = rate_of(segments, span_us),
		.sent = rate_of(segments, time_between(t->began_sent_at_us, x->sent_at_us)),
		.rise_us = cc_excess(m->standing_us, t->began_standing_us),
		.span_us = span_us,
		.sent_from_us = t->began_sent_at_us,
	};
	t->mean_span_us = cc_min(sum(t->mean_span_us, span_us), METER_MEAN_US);
	t->mean = cycle_smooth(t->mean, t->reading.delivered, span_us, t->mean_span_us);
	meter_begin(t, m, f, x);
	return true;
}

/* After a reading. */
static inline void meter_keep_best(struct meter *t, bool fades)
{
	t->best = cc_max(cycle_smooth(t->best, 0, fades ? t->reading.span_us : 0, METER_BEST_US),
			 meter_proven(t));
}

/* Whether the link fell behind the sender by more than so many percent. */
static inline bool meter_behind(const struct meter *t, u32 by)
{
	return t->reading.sent > percent(t->reading.delivered, 100 + by);
}

#endif
