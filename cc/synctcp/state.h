/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What a flow remembers. Each stage writes only its own part. */
#ifndef CC_SYNCTCP_STATE_H
#define CC_SYNCTCP_STATE_H

#include "drain.h"
#include "growth.h"
#include "loss.h"
#include "recall.h"
#include "rival.h"
#include "start.h"

/* Four pairs a second, so that ACKs keep coming and no timer fires. */
#define FLOW_MIN_RATE (8U << RATE_SHIFT)

/* The response to loss. */
struct backoff {
	u32 at_us; /* segments sent before this time have been answered for */
	u32 acked; /* since the model was last told */
	u32 lost; /* of those that have been answered for */
	u32 cut;
	u32 from; /* the rate that lost */
	u32 undo; /* the rate before a cut that may prove needless, or 0 */
	u32 restraint_us; /* for how much longer growth is Reno's */
	bool measuring; /* the next reading tells what got through */
};

struct flow {
	/* Evidence. */
	struct sampler sampler;

	/* The model of the path. */
	struct path path;
	struct meter meter;
	struct drain drain;
	struct loss loss;
	bool loaded; /* the flow sends enough to be the cause of a queue */
	bool full; /* a queue has stood since the meter was restarted */
	bool read; /* the meter has a new reading */

	/* The cycle. */
	struct cycle cycle;
	u32 rate; /* what it would send with no queue; 0 until the first start is over */
	u32 wnd; /* in Legacy, in segments */
	u32 unreduced; /* the rate before the drain */
	struct growth growth;
	struct recall recall;
	struct backoff backoff;
	struct rival rival;
	bool contested; /* a rival holds the queue */
};

static inline bool flow_starting(const struct flow *s)
{
	return s->cycle.state == CC_STATE_LEGACY && !s->contested;
}

static inline void flow_set_rate(struct flow *s, u32 rate)
{
	s->rate = cc_max(rate, FLOW_MIN_RATE);
}

static inline void flow_probe(struct flow *s, struct cc_flow *f)
{
	cycle_enter(&s->cycle, f, CC_STATE_PROBING);
	growth_restart(&s->growth, s->rate);
}

/* Enters Emptying with a new rate and a pulse. The link is believed to deliver so much. */
static inline void flow_drain(struct flow *s, const struct synctcp_params *p, struct cc_flow *f,
			      u32 rate, u32 delivered)
{
	s->drain.top_us = drain_top_us(&s->path, f, &s->sampler.sample, delivered);
	drain_begin(&s->drain, &s->path, p, f, &s->sampler.sample);
	s->unreduced = cc_max(s->rate, s->recall.carried);
	s->growth.climb = 0;
	s->backoff.at_us = f->now_us;
	flow_set_rate(s, rate);
	cycle_enter(&s->cycle, f, CC_STATE_EMPTYING);
	DBG("drain %.1f -> %.1f top %.1f floor %.1f base %.1f pulse %.1f rough %.1f", s->unreduced * 4.6875e-5, s->rate * 4.6875e-5, s->drain.top_us / 1e3, s->path.floor_us / 1e3, s->path.base_us / 1e3, (s->drain.pulse_end_us - f->now_us) / 1e3, s->path.roughness.fall_us / 1e3);
}

/*
 * IV-C. The window of equation 5 is what the link delivers in a loop and in the
 * queue. The pulse removes the queue's part, and this is what is left of the rest.
 */
static inline void flow_reduce(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	const struct path *m = &s->path;
	u32 qd_us = path_queue_in(m, cc_max(m->standing_us, m->smooth_us));
	u32 delivered = cc_clamp(s->meter.mean, percent(path_pace_of(m, s->rate, qd_us), T(DLOW, 96)), s->rate);
	u32 counted_us = cc_min(qd_us, p->th_qd);
	u32 rate = less_cut(path_rate_for(m, delivered, counted_us),
			    cycle_cut(p->lambda, counted_us, path_loop_us(m) + counted_us, 0));
	u32 level = p->level && !s->drain.in_doubt ? growth_level(&s->growth, m, p, s->rate, rate) : rate;

	if (level < rate)
		recall_forget(&s->recall);
	flow_drain(s, p, f, level, s->meter.mean);
}

#endif
