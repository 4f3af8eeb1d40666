/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What a flow remembers, and the moves that both the cycle and the response to loss make. */
#ifndef CC_SYNCTCP_STATE_H
#define CC_SYNCTCP_STATE_H

#include "cubic.h"
#include "drain.h"
#include "growth.h"
#include "loss.h"
#include "recall.h"
#include "start.h"
#include "unsteady.h"

/* Five segments a second, so that ACKs keep coming and no timer fires. */
#define FLOW_MIN_RATE RATE(5)

/* Two pairs, so that a loss is repaired without a timeout. */
#define FLOW_MIN_CONTESTED_WND (4 * SEGMENT)
/* In restraint a pair may be in flight, but at the pace of one: flows may share a path of two. */
#define FLOW_MIN_RESTRAINED_WND SEGMENT

/* Equation 5 takes what the link delivered to be at least this much of what was sent. */
#define FLOW_DELIVERED_PERCENT 80

/* Alpha takes no account of the RTT, and a long one lets it outrun a start. It stops at this much of the best. */
#define FLOW_REACH_PERCENT 300

/* What rules the flow. All but the cycle do it with a window, in Legacy. */
enum regime {
	REGIME_START,
	REGIME_CYCLE,
	REGIME_RESTRAINED, /* loss comes before the signal does */
	REGIME_CONTESTED, /* a rival holds the queue; it still drains from time to time */
};

/* The response to loss. */
struct backoff {
	u32 at_us; /* segments sent before this time have been answered for */
	u32 acked; /* since the model was last told */
	u32 from; /* the rate that lost */
	u32 undo; /* the rate before a cut that may prove needless, or 0 */
	u16 cut; /* the latest, of WHOLE */
	u8 lost; /* losses among the segments that have been answered for; it stops at 255 */
	bool proven : 1; /* the rate that lost is a limit of the link's */
	bool buffered : 1; /* a queue has come before a loss at that limit, so it is no policer */
	bool paired : 1; /* segments go in pairs, as those of others do, until the next signal */
	bool silent : 1; /* no ACK has come since a timeout */
	bool measuring : 1; /* the next reading tells what got through */
};

struct restraint {
	u32 back_us; /* the queue on the way back that the window counts in */
	u32 low_us; /* the least that the delay has stood at since the latest cut */
};

struct flow {
	/* Evidence. */
	struct sampler sampler;

	/* The model of the path. */
	struct path path;
	struct meter meter;
	struct drain drain;
	struct loss loss;
	struct unsteady unsteady;
	u16 stood_ms; /* for how long the queue has been above Th_qd */
	u16 pressed_ms; /* in Probing, for how long it has been where tracking lowers the rate */
	bool loaded; /* the flow sends enough to be the cause of a queue */
	bool full; /* a queue has stood since the meter was restarted */
	bool read; /* the meter has a new reading */

	/* The cycle. */
	u8 regime; /* enum regime */
	struct cycle cycle;
	u32 rate; /* what it would send with no queue; 0 in a start that has none to go by */
	u32 wnd; /* in Legacy, in SEGMENT */
	u32 unreduced; /* the rate before the drain */
	struct growth growth;
	struct recall recall;
	struct backoff backoff;
	struct restraint restraint;
	struct cubic cubic;
	u16 deep_ms; /* for how much longer the buffer counts as deep: it has held a signal */
	u16 quiet_ms; /* in Legacy, for how long there has been no queue */
	u32 paused_us; /* in a start, for how long there has been a queue to pause at */
};

static inline void flow_set_rate(struct flow *s, u32 rate)
{
	s->rate = cc_max(rate, FLOW_MIN_RATE);
}

/* The time in which a window is sent. */
static inline u32 flow_rtt_us(const struct flow *s)
{
	return s->regime == REGIME_RESTRAINED ? path_steady_us(&s->path) + s->restraint.back_us :
						s->path.standing_us;
}

/* In whole segments. */
static inline u32 flow_wnd(const struct flow *s)
{
	return cc_max(s->wnd / SEGMENT, s->regime == REGIME_START ? 1 : CC_MIN_CWND);
}

/* The cut is from the whole segments that were sent, or the fraction would absorb it. */
static inline void flow_cut_wnd(struct flow *s, u32 cut)
{
	u32 least = s->regime == REGIME_CONTESTED ? FLOW_MIN_CONTESTED_WND :
						    FLOW_MIN_RESTRAINED_WND;

	s->wnd = cubic_reduce(&s->cubic, cc_min(s->wnd, segments_of(flow_wnd(s))), cut, least);
}

/* The rate that sends the window in this time. */
static inline u32 flow_rate_in(const struct flow *s, u32 time_us)
{
	return cc_scale(s->wnd, RATE_PER_US / SEGMENT, time_us);
}

/* In Legacy the window sets the rate. */
static inline u32 flow_rate(const struct flow *s)
{
	return s->cycle.state == CC_STATE_LEGACY ? flow_rate_in(s, flow_rtt_us(s)) : s->rate;
}

/* Nothing grows unless the rate is what limits the flow, and the link has shown that it may follow. */
static inline bool flow_may_grow(const struct flow *s, const struct cc_flow *f)
{
	return f->limit == CC_LIMIT_NETWORK &&
	       flow_rate(s) <= percent(s->meter.best, FLOW_REACH_PERCENT) &&
	       wnd_for(flow_rate(s), s->path.floor_us) / 2 <= f->max_in_flight;
}

/* Between sparse ACKs a crowd's queue leaps as a stall does, so a leap from on top of a queue is none. */
static inline bool flow_stalled(const struct flow *s, const struct synctcp_params *p)
{
	const struct sample *x = &s->sampler.sample;

	return path_stalled(&s->path, p, x, path_gap_us(flow_rate(s))) &&
	       path_queue_in(&s->path, x->latest_us - x->jump_us) <= 2 * p->th_qd;
}

/* Whether the link's rate moves too much for the holds: see track.h. */
static inline bool flow_tracks(const struct flow *s, const struct synctcp_params *p)
{
	return p->follow && s->unsteady.for_ms;
}

static inline void flow_probe(struct flow *s, struct cc_flow *f)
{
	cycle_enter(&s->cycle, f, CC_STATE_PROBING);
	growth_restart(&s->growth, s->rate);
}

/* Probing goes on from the flow's rate, or from this one if it is higher. That ends restraint. */
static inline void flow_probe_from(struct flow *s, struct cc_flow *f, u32 least_rate)
{
	flow_set_rate(s, cc_max(flow_rate(s), least_rate));
	s->regime = REGIME_CYCLE;
	flow_probe(s, f);
}

/* Enters Emptying with a new rate and a pulse. The link is believed to deliver so much. */
static inline void flow_drain(struct flow *s, const struct synctcp_params *p, struct cc_flow *f,
			      u32 rate, u32 delivered)
{
	const struct sample *x = &s->sampler.sample;

	drain_begin(&s->drain, &s->path, p, f, drain_top_us(&s->path, f, x, delivered));
	s->unreduced = cc_max(s->rate, s->recall.carried);
	s->growth.climb = 0;
	s->growth.known = delivered;
	s->backoff.at_us = f->now_us;
	if (s->regime == REGIME_START)
		s->regime = REGIME_CYCLE;
	flow_set_rate(s, rate);
	growth_restart(&s->growth, s->rate);
	cycle_enter(&s->cycle, f, CC_STATE_EMPTYING);
}

/*
 * IV-C. The window of equation 5 is what the link delivers in a loop and in the
 * queue. The pulse removes the queue's part, and this is what is left of the rest.
 */
static inline void flow_reduce(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	const struct path *m = &s->path;
	u32 qd_us = path_queue_in(m, cc_max(m->standing_us, m->smooth_us));
	u32 delivered = cc_clamp(s->meter.mean,
				 percent(path_pace_of(m, s->rate, qd_us), FLOW_DELIVERED_PERCENT),
				 s->rate);
	u32 counted_us = cc_min(qd_us, p->th_qd);
	u32 rate = less_cut(path_rate_for(m, delivered, counted_us),
			    cycle_cut(p->lambda, counted_us, path_loop_us(m) + counted_us, 0));

	if (p->level && !s->drain.in_doubt)
		rate = growth_level(&s->growth, m, p, s->rate, rate);
	s->backoff.paired = false;
	flow_drain(s, p, f, rate, s->meter.mean);
}

#endif
