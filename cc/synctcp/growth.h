/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Probing. Equation 6 suits a few flows on a fast, steady link. It is too fast
 * for a crowd or a slow link, too slow for capacity that has come free, and it
 * takes minutes to even out shares on a long path.
 */
#ifndef CC_SYNCTCP_GROWTH_H
#define CC_SYNCTCP_GROWTH_H

#include "meter.h"

/* A flow with fewer segments than this in a queue of Th_qd has a low rate. */
#define GROWTH_LOW_RATE_SEGMENTS T(LOWSEG, 9)

struct growth {
	u32 climb; /* what the rate gains in one lag while there is no queue */
	u32 best_climb; /* of this cycle */
	u32 seen; /* the rate that the delay reflects by now */
	u32 marked; /* the same when the queue last stood at the mark; 0 if its rise is not ours */
	u32 fair; /* estimate of the fair share, or 0 */
};

static inline void growth_restart(struct growth *g, u32 rate)
{
	g->seen = rate;
	g->marked = 0;
}

/* Clear of the noise of an empty queue, and early in its rise. */
static inline u32 growth_mark_us(const struct synctcp_params *p)
{
	return percent(p->th_qd, T(MARK, 28));
}

/* On a full link a climb soon makes several times this much queue, so less does not end it. */
static inline u32 growth_leeway_us(const struct growth *g, const struct path *m, u32 rate)
{
	return percent(cc_scale(g->climb, path_loop_us(m), rate), T(LEE, 18));
}

static inline bool growth_has_room(const struct growth *g, const struct path *m,
				   const struct synctcp_params *p, u32 rate)
{
	return path_queue_us(m) <= percent(p->th_emptied, T(EMPTY, 50)) + growth_leeway_us(g, m, rate);
}

/*
 * Alpha, evened out.
 *
 * Equation 6 hurries through the short queues, which fill the link just as well,
 * and creeps up to Th_qd. A factor of 1/5 to 6/5 reverses that, so a cycle adds
 * about as much as a paper flow's does.
 *
 * At low rates one segment per T_win from every flow overshoots Th_qd several
 * times over, so the factor is at most the root of the rate. In proportion to
 * the rate, shares would never converge.
 */
static inline u32 growth_alpha(const struct growth *g, const struct cycle *c, const struct path *m,
			       const struct synctcp_params *p, u32 rate)
{
	u32 qd_us = path_qd_us(m, p), factor = SEGMENT;
	u32 size = segments_in(g->fair ?: rate, p->th_qd) / GROWTH_LOW_RATE_SEGMENTS;

	if (!p->even_growth)
		return cycle_alpha(c, p, qd_us);
	if (!growth_has_room(g, m, p, rate))
		factor = percent(SEGMENT, T(LINGER, 20)) + cc_scale(SEGMENT, qd_us, p->th_qd);
	factor = cc_min(factor, cc_sqrt(cc_min(size, 2 * SEGMENT) * SEGMENT));
	return cc_scale(cycle_alpha(c, p, cc_min(qd_us, percent(p->th_qd, T(ROOM, 85)))), factor, SEGMENT);
}

/* From a change of the rate to its effect on the queue that we see. */
static inline u32 growth_lag_us(const struct path *m)
{
	return percent(m->floor_us, T(TAUF, 170)) + percent(m->window_us, T(TAUW, 140)) + T(TAU, 20) * MS;
}

/*
 * While there is no queue the rate also climbs, ever faster. It starts gently,
 * since most gaps are the small one that a reduction leaves. It stays within
 * reach of what the link delivers, which bounds the queue that it can make,
 * however late that is seen. Returns the gain.
 */
static inline u32 growth_climb(struct growth *g, const struct path *m,
			       const struct synctcp_params *p, u32 rate, u32 delivered, u32 elapsed_us, u32 t_us)
{
	u32 lag_us = growth_lag_us(m), reach, gain;

	g->best_climb = cc_max(g->best_climb, g->climb);
	if (!growth_has_room(g, m, p, rate)) {
		g->climb = cycle_smooth(g->climb, 0, elapsed_us, percent(lag_us, T(CDECAY, 62)));
		return 0;
	}
	g->climb = cc_max(g->climb, cc_scale(rate, (t_us > T(SEEDT, 150) * MS) * T(SEED_, 27) * 10 + percent(m->margin_us, T(SEEDR, 20)), path_loop_us(m)));
	reach = sum(path_rate_for(m, delivered, percent(p->th_qd, T(CAPQ, 117))), percent(g->climb, T(CAPC, 44)));
	gain = cc_min(cc_scale(g->climb, cc_min(elapsed_us, lag_us), lag_us), cc_excess(reach, rate));
	g->climb = sum(g->climb, percent(gain, T(CG, 37) + cc_min(cc_scale(g->climb, T(CG2, 15) * 100, rate), T(CG3, 70))));
	g->climb = cc_min(g->climb, percent(rate, T(CMAX, 56)));
	return gain;
}

/* Books the rate after a sample's growth, for growth_level(). */
static inline void growth_book(struct growth *g, const struct path *m,
			       const struct synctcp_params *p, u32 rate, u32 elapsed_us)
{
	g->seen = cycle_smooth(g->seen, rate, elapsed_us, m->floor_us + p->t_win + m->window_us / 2);
	if (path_queue_in(m, m->smooth_us) <= growth_mark_us(p))
		g->marked = g->seen;
}

/*
 * Moves a reduced rate towards the fair share.
 *
 * All N flows added the same while the queue rose, and the link serves their sum
 * in that rise. So each flow knows link / N: what it added, over the rise. The
 * steps towards it cancel out, and leave the link as full as it was.
 *
 * The estimate is in doubt on a rough path, and when much of the growth was still
 * unseen at the signal: the rise was then too quick, and probably somebody's burst.
 */
static inline u32 growth_level(struct growth *g, const struct path *m,
			       const struct synctcp_params *p, u32 rate, u32 reduced)
{
	u32 rise_us = cc_excess(path_queue_in(m, cc_max(m->standing_us, m->smooth_us)), growth_mark_us(p));
	u32 added = cc_excess(rate, g->marked), unseen = cc_excess(rate, g->seen), doubt;

	if (!g->marked || rise_us < p->th_qd / 2 || added <= unseen)
		return reduced;
	g->fair = cc_clamp(cc_scale(added, path_loop_us(m), rise_us), reduced / 2, cc_scale(reduced, 3, 1));
	doubt = sum(percent(reduced, T(DOUBT, 5)), cc_scale(reduced, percent(m->roughness.fall_us, T(DOUBTR, 133)), p->th_qd));
	doubt = sum(doubt, percent(cc_scale(cc_scale(reduced, unseen, added), unseen, added), T(DOUBTU, 56)));
	/* Half of the way: three cycles converge, and an error is damped. */
	return sum(reduced, percent(cc_excess(g->fair, sum(reduced, doubt)), T(LEVEL, 50))) -
	       percent(cc_excess(reduced, sum(g->fair, doubt)), T(LEVEL, 50));
}

#endif
