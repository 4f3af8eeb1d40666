/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Guards on growth. Equation 6 suits a few flows on a fast, steady link. It is
 * too fast for a crowd or a slow link, too slow for capacity that has come
 * free, and it takes minutes to even out shares on a long path.
 */
#ifndef CC_SYNCTCP_GROWTH_H
#define CC_SYNCTCP_GROWTH_H

#include "synctcp_state.h"

/* Below this window, slow start sends each round as one quick train. */
#define SYNCTCP_TRAIN_SEGMENTS 64U
/* A rate is measured over this many segments, or else over one RTT. */
#define SYNCTCP_RATE_SEGMENTS 16U
/* Segments leave in pairs, so less growth than this may not show at all. */
#define SYNCTCP_VISIBLE_GROWTH (3 * SYNCTCP_ONE)
/* A flow with fewer segments than this in a queue of Th_qd has a low rate. */
#define SYNCTCP_LOW_RATE_SEGMENTS 10U
/* With an empty queue, alpha doubles over this many loops. */
#define SYNCTCP_RAMP_LOOPS 8U
/* An error in the fair share costs queue in proportion to the loop; this one counts as 1. */
#define SYNCTCP_LEVEL_LOOP_US (128 * CC_US_PER_MS)

/* Neither t nor the window grows unless the window is what limits the flow. */
static inline bool synctcp_window_tested(const struct synctcp *s, const struct cc_flow *f)
{
	return f->limit == CC_LIMIT_NETWORK &&
	       synctcp_plain_wnd(s) / SYNCTCP_ONE / 2 <= f->max_in_flight;
}

/*
 * Guard even_growth: a factor on alpha.
 *
 * Equation 6 hurries through the short queues, which fill the link just as
 * well, and dwells below Th_qd. This factor runs from 1/5 to 6/5 with the queue,
 * so a cycle adds about as much as a paper flow's does.
 *
 * At low rates one segment per T_win from every flow overshoots Th_qd several
 * times over, so the factor is at most the root of the rate. In proportion to
 * the rate, shares would never converge.
 */
static inline u32 synctcp_even_factor(const struct synctcp *s, const struct synctcp_params *p)
{
	u32 wnd = s->fair_wnd ? s->fair_wnd : s->wnd;
	u32 rate = cc_scale(wnd, p->th_qd, synctcp_loop_us(s)) / SYNCTCP_LOW_RATE_SEGMENTS;
	u32 factor = SYNCTCP_ONE;

	if (!synctcp_queue_gone(s, p))
		factor = SYNCTCP_ONE / 5 + cc_scale(SYNCTCP_ONE, synctcp_qd_us(s, p), p->th_qd);
	if (rate < 2 * SYNCTCP_ONE)
		factor = cc_min(factor, cc_sqrt(rate * SYNCTCP_ONE));
	return factor;
}

/* Guard refill: a factor on alpha that finds out sooner whether the link is idle. */
static inline u32 synctcp_refill_factor(const struct synctcp *s, const struct synctcp_params *p)
{
	u32 ramp = cc_scale(SYNCTCP_ONE / SYNCTCP_RAMP_LOOPS, s->in_state_us, synctcp_loop_us(s));

	return SYNCTCP_ONE + (synctcp_queue_gone(s, p) ? cc_min(ramp, SYNCTCP_ONE) : 0);
}

/*
 * Books the growth of one sample. It shows in srtt about a loop and T_win
 * later. The count for synctcp_level() starts with what was still unseen when
 * the queue stood at synctcp_mark_us(). If the queue falls back to there, as
 * after a pause of the sender, its rise is no longer the growth's doing.
 */
static inline u32 synctcp_mark_us(const struct synctcp_params *p)
{
	return p->th_emptied + p->th_emptied / 2;
}

static inline void synctcp_book_growth(struct synctcp *s, const struct synctcp_params *p,
				       u32 growth, u32 elapsed_us)
{
	u32 seen = cc_scale(s->unseen, cc_min(elapsed_us, p->t_win), synctcp_loop_us(s) + p->t_win);
	bool fell = s->in_state_us > p->t_win &&
		    synctcp_queued_us(s, p, s->peak_us) > synctcp_mark_us(p) + p->th_emptied / 2;

	s->unseen = synctcp_sum(s->unseen - seen, growth);
	if (synctcp_qd_us(s, p) <= synctcp_mark_us(p))
		s->added = fell ? 0 : s->unseen;
	else if (s->added)
		s->added = synctcp_sum(s->added, growth);
}

/*
 * Guard refill. On a full link, growth worth twice Th_emptied raises the RTT.
 * If it has had the time and did not, capacity is free: surge. Only a change in
 * the RTT is asked for, so that an error in brtt cannot keep the link idle.
 */
static inline void synctcp_look_for_room(struct synctcp *s, const struct synctcp_params *p)
{
	u32 rise_us = p->th_emptied / 2 + s->noise_us + synctcp_margin_us(s, p);
	u32 visible = cc_scale(cc_max(s->wnd, s->fair_wnd), 2 * p->th_emptied, synctcp_loop_us(s));

	s->anchor_us = cc_min(s->anchor_us, s->srtt_us);
	if (s->surging)
		return;
	if (s->rtt_us > s->anchor_us + rise_us)
		synctcp_drop_anchor(s, s->srtt_us);
	visible = synctcp_sum(cc_max(visible, SYNCTCP_VISIBLE_GROWTH), s->unseen + s->unseen / 2);
	s->surging = cc_excess(s->wnd, s->anchor_wnd) > visible;
}

/*
 * A surge doubles the growth since the anchor in every loop, until a queue
 * appears. Once it has added three fifths, the room is no gap left by a reduction,
 * and it goes on to double the whole window.
 */
static inline void synctcp_surge(struct synctcp *s, const struct cc_flow *f, u32 acked)
{
	u32 growth = cc_excess(s->wnd, s->anchor_wnd);

	if (s->rise_us || !synctcp_window_tested(s, f))
		return;
	growth = synctcp_sum(growth, cc_scale(cc_excess(growth, s->anchor_wnd / 5 * 3), 4, 1));
	s->wnd = synctcp_sum(s->wnd, cc_scale(cc_min(acked, CC_MAX_CWND) * SYNCTCP_ONE,
					      cc_min(growth, s->wnd), s->wnd));
}

static inline bool synctcp_starting(const struct synctcp *s, const struct synctcp_params *p,
				    const struct cc_flow *f)
{
	return p->start_exit && synctcp_in_slow_start(s, f) && !s->contested;
}

/*
 * Guard start_exit. It takes two samples to end slow start, and doubling
 * meanwhile adds as much to the queue as time passes. So it pauses on each ACK
 * that shows a queue and no fall. In a bunch of ACKs the RTT falls.
 */
static inline bool synctcp_queue_rising(const struct synctcp *s, const struct synctcp_params *p,
					u32 rtt_us)
{
	return synctcp_segments(s) >= SYNCTCP_TRAIN_SEGMENTS && s->most_us &&
	       rtt_us + p->th_emptied / 2 >= s->most_us &&
	       synctcp_queued_us(s, p, cc_min(rtt_us, s->least_us)) > p->th_emptied;
}

/*
 * Guards start_exit and refill. Doubling overshoots by a whole window before a
 * loss says so. But while a queue stands, ACKs arrive at exactly the flow's
 * share of the link. Returns the window for that rate and no queue, or 0 until
 * a queue has stood long enough to measure it.
 */
static inline u32 synctcp_measure_pipe(struct synctcp *s, const struct synctcp_params *p,
				       const struct cc_flow *f, u32 elapsed_us)
{
	u32 base_us = s->surging ? s->anchor_us : s->brtt_us;
	u32 queue_us = cc_excess(cc_excess(s->rtt_us, base_us), synctcp_margin_us(s, p));
	u32 enough_us = 2 * p->th_emptied, segments;

	if (queue_us <= p->th_emptied) {
		s->rise_us = 0;
		return 0;
	}
	if (!s->rise_us) {
		s->rise_us = 1;
		s->rise_delivered = f->delivered;
		return 0;
	}
	s->rise_us = cc_min(s->rise_us + elapsed_us, 1U << 31);
	segments = cc_min(f->delivered - s->rise_delivered, CC_MAX_CWND);

	/* Trains, ours and others', queue behind each other on an idle link too. */
	if (!s->surging && synctcp_segments(s) < SYNCTCP_TRAIN_SEGMENTS)
		enough_us = cc_max(enough_us, s->brtt_us / 8);
	if (queue_us <= enough_us || (segments < SYNCTCP_RATE_SEGMENTS && s->rise_us < s->rtt_us))
		return 0;
	return cc_scale(segments * SYNCTCP_ONE, synctcp_empty_loop_us(s), s->rise_us);
}

/* Takes back the overshoot of a surge, which cannot be more than four fifths of it. */
static inline void synctcp_end_surge(struct synctcp *s, const struct synctcp_params *p,
				     struct cc_flow *f, u32 pipe)
{
	u32 wnd = cc_max(pipe, s->anchor_wnd + cc_excess(s->wnd, s->anchor_wnd) / 5);
	bool would_signal = cc_excess(s->wnd, wnd) >= synctcp_sent_in(s, p->th_qd);

	synctcp_set_wnd(s, p, wnd);
	s->surging = false;
	s->added = 0;
	synctcp_drop_anchor(s, s->rtt_us);
	if (would_signal)
		synctcp_enter_emptying(s, p, f, false);
}

/* Returns whether slow start or a surge has found the link full, and ended. */
static inline bool synctcp_end_climb(struct synctcp *s, const struct synctcp_params *p,
				     struct cc_flow *f, u32 elapsed_us)
{
	u32 pipe;

	if (!synctcp_starting(s, p, f) && !s->surging)
		return false;
	pipe = synctcp_measure_pipe(s, p, f, elapsed_us);
	if (!pipe || pipe >= s->wnd)
		return false;
	if (s->surging) {
		synctcp_end_surge(s, p, f, pipe);
		return true;
	}
	synctcp_enter_emptying(s, p, f, true);
	synctcp_set_wnd(s, p, cc_scale(pipe, synctcp_empty_loop_us(s), s->brtt_us));
	s->held_wnd = pipe;
	return true;
}

/*
 * Guard level, just after a synchronized reduction from a queue of qd_us.
 *
 * All N flows added the same while the queue rose, and the link serves their
 * sum in that rise. So each flow knows link / N: what it added, over the rise.
 * The steps towards it cancel out, and leave the link as full as it was.
 *
 * The estimate is poor when most of the growth was still unseen at the signal:
 * the rise was then too quick, and probably somebody's burst.
 */
static inline void synctcp_level(struct synctcp *s, const struct synctcp_params *p, u32 qd_us,
				 u32 added, u32 unseen)
{
	u32 rise_us = cc_excess(qd_us, synctcp_mark_us(p));
	u32 wnd = s->wnd, doubt, up, down;

	if (added <= unseen || rise_us < p->th_qd / 2 || s->lambda_steps || synctcp_noisy(s, p))
		return;
	s->fair_wnd = cc_clamp(cc_scale(added, synctcp_empty_loop_us(s), rise_us), wnd / 2,
			       synctcp_sum(wnd, 2 * wnd));

	doubt = cc_scale(cc_scale(wnd, unseen, added), unseen, added);
	doubt = synctcp_sum(wnd / 25, cc_scale(doubt, synctcp_loop_us(s), SYNCTCP_LEVEL_LOOP_US));
	up = cc_excess(s->fair_wnd, wnd + doubt);
	down = cc_excess(wnd, s->fair_wnd + doubt);
	if (!up && !down)
		return;

	/* Three fifths of the way: three cycles converge, and an error is damped. */
	synctcp_set_wnd(s, p, wnd + cc_scale(up, 3, 5) - cc_scale(down, 3, 5));
	s->synchronized = false;
}

#endif
