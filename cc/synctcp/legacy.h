/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Legacy: how each of the regimes that a window rules takes a sample, and how it ends. */
#ifndef CC_SYNCTCP_LEGACY_H
#define CC_SYNCTCP_LEGACY_H

#include "backoff.h"
#include "output.h"
#include "retry.h"

/* A buffer counts as deep for so long after it has held a signal, or a start's queue. */
#define LEGACY_DEEP_US (20 * CC_US_PER_S)
#define LEGACY_START_DEEP_US (3500 * MS)
/* If that queue was not ours, the start would by now be this much above what was delivered. */
#define LEGACY_START_OVER_PERCENT 45

static inline struct start legacy_start_of(const struct flow *s)
{
	return (struct start){ flow_wnd(s), s->rate, s->paused_us, loss_any(&s->loss) };
}

static inline bool legacy_start_grows(const struct flow *s, const struct synctcp_params *p)
{
	struct start g = legacy_start_of(s);

	return start_grows(&g, &s->path, &s->meter, p, &s->sampler.sample);
}

static inline void legacy_start(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	const struct sample *x = &s->sampler.sample;
	struct start g = legacy_start_of(s);
	u32 delay_us = x->delay_us, share;
	u32 delivered = start_share(&g, &s->meter, delay_us);
	/* The standing delay is late, but on a rough path one sample proves nothing. */
	u32 sure_us = roughness_us(&s->path.roughness) ? s->path.standing_us : delay_us;

	/* The time before the first sample with a queue is no pause: the flow may have been idle. */
	if (start_sees_queue(&g, &s->path, p, x))
		g.paused_us = g.paused_us ? sum(g.paused_us, x->elapsed_us) : 1;
	else
		g.paused_us = 0;
	s->paused_us = g.paused_us;
	if (!s->read || !s->full ||
	    !start_is_over(&g, &s->path, &s->meter, p, path_queue_in(&s->path, sure_us)))
		return;
	share = retry_judge(s, delivered);
	/* What it goes on with, if the queue proves to be the path's. */
	s->rate = cc_min(flow_rate_in(s, s->path.floor_us),
			 percent(delivered, 100 + LEGACY_START_OVER_PERCENT));
	s->recall.carried = share;
	s->deep_ms = ms_of(LEGACY_START_DEEP_US);
	path_settle(&s->path, delay_us);
	flow_drain(s, p, f, share, delivered);
}

/* A flow that yields keeps at most this long of the link's best rate in flight. */
#define LEGACY_YIELD_US (70 * MS)

/*
 * Beside a rival. A flow that yields stays where the paper's would hover, between its thresholds.
 * On a slow link a few such windows would be a queue that no drain empties, and each other's rival.
 */
static inline u32 legacy_most_wnd(const struct flow *s, const struct synctcp_params *p)
{
	if (p->coexist == SYNCTCP_FAIR)
		return MAX_SEGMENTS;
	return cc_min(cc_max(segments_in(s->meter.best, LEGACY_YIELD_US), FLOW_MIN_CONTESTED_WND),
		      segments_of((p->th_s2t + p->th_t2s) / 2));
}

static inline void legacy_contest(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	if (s->regime != REGIME_CONTESTED) {
		s->wnd = cc_clamp(segments_in(s->unreduced, s->drain.top_us),
				  FLOW_MIN_CONTESTED_WND, legacy_most_wnd(s, p));
		cubic_begin_epoch(&s->cubic, s->wnd, s->wnd, CUBIC_CUT);
		f->events |= CC_EVENT_FALLBACK;
	}
	s->regime = REGIME_CONTESTED;
	s->quiet_ms = 0;
	s->backoff.measuring = false;
	cycle_enter(&s->cycle, f, CC_STATE_LEGACY);
}

/* A rival that has only backed off is back within T_wait. */
static inline void legacy_contested(struct flow *s, const struct synctcp_params *p,
				    struct cc_flow *f)
{
	u32 elapsed_us = s->sampler.sample.elapsed_us;
	const struct path *m = &s->path;
	bool empty = m->standing_us <= m->base_us + m->margin_us + p->th_emptied;

	s->quiet_ms = empty ? ms_more(s->quiet_ms, elapsed_us) : 0;
	flow_set_rate(s, flow_rate_in(s, m->smooth_us));
	recall_forget(&s->recall);
	if (s->quiet_ms * MS > p->t_wait || !p->drain_test) {
		s->regime = REGIME_CYCLE;
		s->drain.dips = (u8)cc_min(s->drain.dips, 1);
		s->growth.climb = s->rate / 2;
		flow_probe(s, f);
	}
}

static inline void legacy_restrained(struct flow *s, const struct synctcp_params *p,
				     struct cc_flow *f)
{
	cycle_step(&s->cycle, p, f, 0, s->sampler.sample.elapsed_us);
	restraint_add(s, p);
	if (s->read && s->backoff.measuring)
		backoff_measure(s, p, f);
	else if (restraint_is_over(s, p))
		flow_probe_from(s, f,
				path_rate_for(&s->path, flow_rate(s), path_queue_us(&s->path)));
}

static inline void legacy_step(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	if (s->regime == REGIME_START)
		legacy_start(s, p, f);
	else if (s->regime == REGIME_RESTRAINED)
		legacy_restrained(s, p, f);
	else
		legacy_contested(s, p, f);
}

#endif
