/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Drains that no signal called for: the flow has reason to doubt whose the delay is.
 *
 * A queue that a crowd holds takes no notice of one flow's drain. So the flows of a
 * host that are in such doubt all drain at once, when a bit of their clock changes.
 */
#ifndef CC_SYNCTCP_DOUBT_H
#define CC_SYNCTCP_DOUBT_H

#include "state.h"
#include "track.h"

/* Every 2.1 s. A flow that competes has more to lose by it, and takes every second turn. */
#define DOUBT_JOINT_SHIFT 21

static inline bool doubt_turn_begins(const struct flow *s, const struct synctcp_params *p,
				     const struct cc_flow *f)
{
	bool competes = s->regime == REGIME_CONTESTED && p->coexist == SYNCTCP_FAIR;
	u32 before_us = f->now_us - s->sampler.sample.elapsed_us;

	return (f->now_us ^ before_us) >> (DOUBT_JOINT_SHIFT + competes);
}

/* Whether a crowd, this flow among it, may be holding the queue. */
static inline bool doubt_crowd(const struct flow *s, const struct synctcp_params *p)
{
	const struct path *m = &s->path;

	switch (s->regime) {
	case REGIME_CONTESTED: /* its flows pass for each other's rivals */
		return true;
	case REGIME_RESTRAINED: /* under heavy loss, or with a tiny window, no signal ends that */
		return m->standing_us > m->base_us + m->margin_us + p->th_qd;
	case REGIME_CYCLE: /* a full buffer passes for a longer path that loses packets */
		return s->loaded && m->floor_us > 2 * p->th_qd && loss_crowded(&s->loss, p);
	default:
		return false;
	}
}

/*
 * A longer path passes for a queue to a flow that tracks, and may bring no signal.
 * A drain that runs must have its answer first, however many turns that takes.
 */
static inline bool doubt_is_due(const struct flow *s, const struct synctcp_params *p,
				const struct cc_flow *f)
{
	bool pressed = s->loaded && flow_tracks(s, p) &&
		       s->pressed_ms * MS > TRACK_TEST_WAITS * p->t_wait;

	return !s->drain.running && (pressed || (doubt_turn_begins(s, p, f) && doubt_crowd(s, p)));
}

/* The flow keeps its rate. Restraint has no drain of its own, and ends. */
static inline void doubt_drain(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	if (s->regime == REGIME_RESTRAINED) {
		s->backoff.measuring = false;
		flow_probe_from(s, f, 0);
	}
	flow_drain(s, p, f, s->rate, s->rate);
}

#endif
