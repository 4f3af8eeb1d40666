/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A flow is well below what the link has lately carried. Has the link come back, or
 * was the queue never there? A climb takes seconds to find out. On a smooth path a
 * scout asks. On a rough one the rate is recalled on trust, and may make a long queue.
 */
#ifndef CC_SYNCTCP_REGAIN_H
#define CC_SYNCTCP_REGAIN_H

#include "output.h"

/* A lone flow stays above this much of its best rate: in the cycle, and where loss cuts it. */
#define REGAIN_DEEP_PERCENT 85
#define REGAIN_SHORT_PERCENT 70
/* A scout must be worth so many times the noise of single ACKs. */
#define REGAIN_CLEAR_TIMES 2
/* A rougher link is a radio's, whose changes pass for answers. */
#define REGAIN_SMOOTH_US 2500U
/* Less room is left to the climb. It takes more to overrule a loss, or a delay. */
#define REGAIN_LEAST_ROOM 15
#define REGAIN_SURE_ROOM 30
/* The link may by now carry more, so a climb follows a recall, of this much of what came back. */
#define REGAIN_CLIMB_PERCENT 58

/* 0 if a scout could not tell. A restrained flow has no recall to fall back on, and tries anyway. */
static inline u32 regain_scout_segments(const struct flow *s, const struct synctcp_params *p,
					u32 pace)
{
	const struct roughness *r = &s->path.roughness;
	const struct sample *x = &s->sampler.sample;
	const struct scout *c = &s->sampler.scout;
	u32 segments = scout_segments(c, p, pace, s->deep_ms), worth_us = time_for(segments, pace);
	u32 noise_us =
		SCOUT_SEEN_US + cc_excess(x->most_us, x->delay_us + x->back_us) + 2 * r->zigzag_us;

	if (!p->scout || !p->refill || loss_heavy(&s->loss, p) ||
	    (c->doubts && loss_crowded(&s->loss, p)))
		return 0;
	if (worth_us > SCOUT_MOST_US || worth_us <= REGAIN_CLEAR_TIMES * noise_us)
		return 0;
	return s->regime == REGIME_RESTRAINED || r->fall_us < REGAIN_SMOOTH_US ? segments : 0;
}

/* Another experiment must have its answer first, and a rival's queue is no room. */
static inline bool regain_is_free(const struct flow *s)
{
	const struct drain *d = &s->drain;

	if (s->regime == REGIME_RESTRAINED)
		return !s->backoff.measuring;
	return s->regime == REGIME_CYCLE && (!d->running || (d->since_us && !d->dips));
}

/* Once for each sample. No drain tests a restrained flow's queue, so a scout does, half as often. */
static inline void regain_send_scout(struct flow *s, const struct synctcp_params *p,
				     struct cc_flow *f)
{
	struct scout *c = &s->sampler.scout;
	u32 rate = flow_rate(s), pace, segments;
	bool empty;

	if (rate >= percent(s->meter.best, s->deep_ms ? REGAIN_DEEP_PERCENT : REGAIN_SHORT_PERCENT))
		return;
	empty = growth_has_room(&s->path, p);
	if ((!empty && s->regime != REGIME_RESTRAINED) ||
	    !scout_rested(c, f->now_us, (empty ? 1 : 2) * SCOUT_REST_US) ||
	    f->phase == CC_PHASE_TIMEOUT || !flow_may_grow(s, f) || !regain_is_free(s))
		return;
	pace = output_pace(s, p);
	segments = regain_scout_segments(s, p, pace);
	if (segments)
		scout_begin(c, f, segments, pace);
}

/* A link that has room has no queue, so what stands there is the path's. */
static inline void regain_hear_scout(struct flow *s, const struct synctcp_params *p,
				     struct cc_flow *f)
{
	struct scout *c = &s->sampler.scout;
	bool restrained = s->regime == REGIME_RESTRAINED;
	/* In the cycle even ample room may be a crowd's pulses. Restraint has none, and grows slowly. */
	u32 room = scout_hear(c, restrained);
	u32 rate = percent(output_pace(s, p), 100 + room);

	if (!c->doubts)
		recall_forget(&s->recall);
	if (room < (restrained ? REGAIN_SURE_ROOM : REGAIN_LEAST_ROOM) || !regain_is_free(s) ||
	    loss_heavy(&s->loss, p))
		return;
	if (room >= REGAIN_SURE_ROOM)
		s->path.floor_us += path_queue_us(&s->path);
	s->growth.climb = s->growth.fair = 0;
	drain_stop(&s->drain);
	flow_probe_from(s, f, rate);
}

/* With no queue. Returns whether the rate has come back. */
static inline bool regain_recall(struct flow *s, const struct synctcp_params *p)
{
	const struct scout *c = &s->sampler.scout;

	if (!recall_is_due(&s->recall, &s->path, p, s->rate) ||
	    (!c->doubts &&
	     (c->phase != SCOUT_HOME || regain_scout_segments(s, p, output_pace(s, p)))))
		return false;
	s->growth.climb = percent(s->recall.carried - s->rate, REGAIN_CLIMB_PERCENT);
	s->rate = recall_rate(&s->recall);
	growth_restart(&s->growth, s->rate);
	return true;
}

#endif
