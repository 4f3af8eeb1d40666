/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Restraint: loss comes before a signal does. A window rules, and is as gentle as
 * CUBIC's, until the loss is disproved, a signal is seen, or no queue is for some time.
 */
#ifndef CC_SYNCTCP_RESTRAINT_H
#define CC_SYNCTCP_RESTRAINT_H

#include "state.h"

/* It ends after so long with no queue: longer where a limit is proven. */
#define RESTRAINT_US (1650 * MS)
#define RESTRAINT_PROVEN_US (4600 * MS)
/* The queue that a cut gives up: the cut beside it does the rest, and it may be noise. */
#define RESTRAINT_QUEUE_CUT (WHOLE * 6 / 10)
#define RESTRAINT_MOST_QUEUE_CUT (WHOLE / 4)
/* By this time, and so many RTTs, a cut has shown in the queue, and so has a rival's. */
#define RESTRAINT_SHOWN_US (150 * MS)
#define RESTRAINT_SHOWN_RTTS 2
/* A flow that has kept this much of its best rate has lost little by a wrong floor. */
#define RESTRAINT_KEPT_PERCENT 75
/* A window that is short of the path's by two pairs leaves the link idle, however it is counted. */
#define RESTRAINT_IDLE_SEGMENTS 4
/* A rival takes longer than this to fill such a link, so a loss that comes sooner is not its doing. */
#define RESTRAINT_SOON_US (1000 * MS)
#define RESTRAINT_SOON_RTTS 3
/* The window counts anew when the RTT is down to this much of the one that it counts in. */
#define RESTRAINT_SHORTER_PERCENT 70

static inline void restraint_begin(struct flow *s)
{
	s->regime = REGIME_RESTRAINED;
	s->restraint = (struct restraint){ s->path.holdup.back_us, s->path.standing_us };
	drain_stop(&s->drain);
	s->quiet_ms = 0;
}

/*
 * The window counts in an RTT with the queue on the way back, so that it grows no faster
 * than losses are heard of. But the rate must not move with that queue: the flow takes
 * in its new height only now and then, and changes the window to match.
 */
static inline void restraint_take_way_back(struct flow *s)
{
	u32 former_us = flow_rtt_us(s);

	s->restraint.back_us = s->path.holdup.back_us;
	s->wnd = cc_max(cc_scale(s->wnd, flow_rtt_us(s), former_us), FLOW_MIN_RESTRAINED_WND);
	s->cubic.peak = cc_scale(s->cubic.peak, flow_rtt_us(s), former_us);
}

/* As in equation 5, the window gives up its share of the queue, or it would hold the buffer full. */
static inline u32 restraint_less_queue(const struct flow *s, const struct synctcp_params *p)
{
	u32 queue_us = cc_excess(path_queue_us(&s->path), p->th_emptied / 2);
	u32 cut = cc_scale(RESTRAINT_QUEUE_CUT, queue_us, flow_rtt_us(s));

	return cc_max(less_cut(s->wnd, cc_min(cut, RESTRAINT_MOST_QUEUE_CUT)),
		      FLOW_MIN_RESTRAINED_WND);
}

/*
 * A cut is an experiment too: a queue falls with it, and rises again to the next overflow.
 * A delay that did neither is the path's. One of a millisecond may be a rack's whole buffer.
 */
static inline bool restraint_stood_still(const struct flow *s, const struct synctcp_params *p)
{
	const struct path *m = &s->path;
	u32 low_us = s->restraint.low_us, noise_us = p->th_emptied / 2;

	return s->cubic.t_us >= RESTRAINT_SHOWN_US + RESTRAINT_SHOWN_RTTS * m->standing_us &&
	       m->standing_us < low_us + noise_us && low_us > m->floor_us + noise_us &&
	       flow_rate(s) < percent(s->meter.best, RESTRAINT_KEPT_PERCENT);
}

/* Whether the link must be idle, so that a delay is probably the path's, though it moves. */
static inline bool restraint_idles(const struct flow *s)
{
	u32 base_us = s->path.base_us;

	return flow_wnd(s) + RESTRAINT_IDLE_SEGMENTS < wnd_for(s->meter.best, base_us) &&
	       s->cubic.t_us < RESTRAINT_SOON_US + RESTRAINT_SOON_RTTS * base_us;
}

/* A floor that is too low makes every loss pass for an overflow. It falls again with any sample. */
static inline void restraint_test_floor(struct flow *s, const struct synctcp_params *p)
{
	struct path *m = &s->path;

	if (restraint_stood_still(s, p))
		m->floor_us = cc_min(s->restraint.low_us, m->standing_us);
	else if (restraint_idles(s))
		m->floor_us += cc_excess(m->standing_us, m->floor_us) / 2;
}

/* Each cut but the first. Under heavy loss the buffer stays full, and the cut is a deep one anyway. */
static inline void restraint_cut(struct flow *s, const struct synctcp_params *p, struct cc_flow *f,
				 bool heavy)
{
	restraint_take_way_back(s);
	if (!heavy) {
		restraint_test_floor(s, p);
		s->wnd = restraint_less_queue(s, p);
	}
	s->restraint.low_us = s->path.standing_us;
	flow_cut_wnd(s, s->backoff.cut);
	cycle_enter(&s->cycle, f, CC_STATE_LEGACY);
}

/* With each sample. A queue on the way back that has gone, or was a stall, must not slow the growth. */
static inline void restraint_add(struct flow *s, const struct synctcp_params *p)
{
	const struct sample *x = &s->sampler.sample;
	const struct path *m = &s->path;
	bool queued = path_queue_us(m) >
		      cc_min(p->th_emptied, m->floor_us) / 2 + sample_doubt_us(x);
	bool quiet = !queued && !(s->backoff.proven && s->backoff.measuring);

	s->quiet_ms = quiet ? ms_more(s->quiet_ms, x->elapsed_us) : 0;
	s->restraint.low_us = cc_min(s->restraint.low_us, m->standing_us);
	if (path_steady_us(m) + m->holdup.back_us <
	    percent(flow_rtt_us(s), RESTRAINT_SHORTER_PERCENT)) {
		restraint_take_way_back(s);
		cubic_begin_epoch(&s->cubic, s->wnd, s->cubic.peak, s->cubic.cut);
	}
}

static inline bool restraint_is_over(const struct flow *s, const struct synctcp_params *p)
{
	u32 enough_us = s->backoff.proven ? RESTRAINT_PROVEN_US : RESTRAINT_US;
	u32 queue_us = path_queue_us(&s->path);
	/* If the cycle's least window exceeds both ours and the queue, a release only adds to it. */
	bool signal = queue_us > p->th_qd &&
		      cc_max(flow_wnd(s), wnd_for(s->meter.best, queue_us)) > SPARE_SEGMENTS;

	return !p->loss_restraint ||
	       (!loss_heavy(&s->loss, p) && (signal || s->quiet_ms * MS > enough_us));
}

#endif
