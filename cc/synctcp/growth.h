/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Probing. Equation 6 suits a few flows on a fast, steady link. It is too fast
 * for a crowd or a slow link, too slow for capacity that has come free, and it
 * takes minutes to even out shares on a long path.
 */
#ifndef CC_SYNCTCP_GROWTH_H
#define CC_SYNCTCP_GROWTH_H

#include "meter.h"

/* A flow with less than this in a queue of Th_qd has a low rate. */
#define GROWTH_LOW_RATE (25 * SEGMENT / 4)
/* The mark, of Th_qd: clear of the noise of an empty queue, and early in its rise. */
#define GROWTH_MARK_PERCENT 40
/* There is room below this much of Th_emptied. */
#define GROWTH_ROOM_PERCENT 37
/* Alpha's factor as a queue appears, and the height, of Th_qd, from which alpha falls no more. */
#define GROWTH_LINGER_PERCENT 28
#define GROWTH_CREEP_PERCENT 72
/* It is small again once this much of the growth that is still unseen would make the signal. */
#define GROWTH_AHEAD_PERCENT 210
#define GROWTH_SIGNAL_PERCENT 110 /* of Th_qd */
#define GROWTH_BRAKE_PERCENT 40
/* A change shows after an RTT, and is certain a reading later: this much of one, and this time. */
#define GROWTH_LAG_PERCENT 160
#define GROWTH_LAG_US (17 * MS)

/* A climb's first step makes this much queue. */
#define CLIMB_SEED_US 250U
/* It is taken this far into Probing, when equation 6 has had its chance. */
#define CLIMB_WAIT_US (170 * MS)
/* Each gain adds this much of itself to the climb, and more as the climb nears the rate. */
#define CLIMB_GAIN_PERCENT 31
#define CLIMB_BOLD_PERCENT 98
#define CLIMB_BOLD_SLOPE 1300
/* A spurt: past a rate that would queue this long at the known limit, it is this much of the lead. */
#define CLIMB_PAST_US 3800U
#define CLIMB_SPURT_PERCENT 160
/* With a queue that limit follows the rate, over this much of a lag. */
#define CLIMB_KNOWN_PERCENT 230
/* The most of the rate that is gained in one lag. */
#define CLIMB_MAX_PERCENT 60
/* The reach: a queue of this much of Th_qd, and this much of the climb, over what is delivered. */
#define CLIMB_QUEUE_PERCENT 82
#define CLIMB_REACH_PERCENT 21
/* With a queue it fades over this much of a lag. */
#define CLIMB_FADE_PERCENT 86

/* Growth tests the delay with what would queue for Th_qd, and so many segments that it stands out. */
#define GROWTH_TEST_SEGMENTS 32
/* A queue of ours would rise by all of Th_qd, and of a flow with a small share by this much. */
#define GROWTH_NOTICED_PERCENT 20

/* Levelling goes this much of the way: a few cycles converge, and an error is damped. */
#define LEVEL_PERCENT 53
/* The estimate lies between this much of the rate and three times the rate. */
#define LEVEL_LEAST_PERCENT 35
/* Doubt, of the rate: always, with a roughness of Th_qd, and when all the growth was unseen. */
#define LEVEL_DOUBT_PERCENT 4
#define LEVEL_ROUGH_PERCENT 170
#define LEVEL_UNSEEN_PERCENT 90

struct growth {
	u32 climb; /* what the rate gains in one lag while there is no queue */
	u32 known; /* the rate at which the link was last full */
	u32 seen; /* the rate that the delay reflects by now */
	u32 marked; /* the same when the queue last stood at the mark; 0 if its rise is not ours */
	u32 tested, tested_us; /* the same, or 0, and the delay, when its latest test began */
	u32 fair; /* estimate of the fair share, or 0 */
};

static inline void growth_restart(struct growth *g, u32 rate)
{
	g->seen = rate;
	g->known = cc_max(g->known, rate);
	g->marked = g->tested = 0;
}

/* A queue of Th_qd ends a climb. One of a crowd would otherwise climb on whenever it dips. */
static inline void growth_halt(struct growth *g, u32 rate)
{
	g->climb = 0;
	g->known = cc_max(g->known, rate);
}

static inline u32 growth_mark_us(const struct synctcp_params *p)
{
	return OF_TH_QD(p, GROWTH_MARK_PERCENT);
}

/* The margin leaves some roughness, which would otherwise end every climb. */
static inline bool growth_has_room(const struct path *m, const struct synctcp_params *p)
{
	return path_queue_us(m) <=
	       percent(p->th_emptied, GROWTH_ROOM_PERCENT) + roughness_us(&m->roughness);
}

/*
 * Alpha, evened out.
 *
 * Equation 6 hurries through the short queues, which fill the link just as well,
 * and creeps up to Th_qd. A factor of about 1/4 to 5/4 reverses that, so a cycle adds
 * about as much as a paper flow's does. What is added in the last RTT before the
 * signal is only overshoot.
 *
 * At low rates one segment per T_win from every flow overshoots Th_qd several
 * times over, so the factor is at most the root of the rate. In proportion to
 * the rate, shares would never converge.
 */
static inline u32 growth_alpha(const struct growth *g, const struct cycle *c, const struct path *m,
			       const struct synctcp_params *p, u32 rate)
{
	u32 qd_us = path_qd_us(m, p), factor = SEGMENT;
	u32 size = cc_scale(segments_in(g->fair ?: rate, p->th_qd), SEGMENT, GROWTH_LOW_RATE);
	u32 ahead_us = cc_scale(cc_excess(rate, g->seen),
				percent(path_loop_us(m), GROWTH_AHEAD_PERCENT), g->fair ?: rate);

	if (!p->even_growth)
		return cycle_alpha(c, p, qd_us);
	if (qd_us > growth_mark_us(p) && sum(qd_us, ahead_us) > OF_TH_QD(p, GROWTH_SIGNAL_PERCENT))
		factor = percent(SEGMENT, GROWTH_BRAKE_PERCENT);
	else if (!growth_has_room(m, p))
		factor = percent(SEGMENT, GROWTH_LINGER_PERCENT) +
			 cc_scale(SEGMENT, qd_us, p->th_qd);
	factor = cc_min(factor, cc_sqrt(cc_min(size, 2 * SEGMENT) * SEGMENT));
	return cc_scale(cycle_alpha(c, p, cc_min(qd_us, OF_TH_QD(p, GROWTH_CREEP_PERCENT))), factor,
			SEGMENT);
}

/* From a change of the rate to its effect on the queue that we see. */
static inline u32 growth_lag_us(const struct path *m)
{
	return percent(m->floor_us, GROWTH_LAG_PERCENT) + m->window_us + GROWTH_LAG_US;
}

/*
 * While there is no queue the rate also climbs, ever faster. It starts gently,
 * since most gaps are the small one that a reduction leaves, and spurts once the
 * link has carried more than it was known to. It stays within reach of what the
 * link delivers, which bounds the queue that it can make, however late that is
 * seen. t_us is the time in Probing. Returns the gain.
 */
static inline u32 growth_climb(struct growth *g, const struct path *m,
			       const struct synctcp_params *p, u32 rate, u32 delivered,
			       u32 elapsed_us, u32 t_us)
{
	u32 seed_us = (t_us > CLIMB_WAIT_US) * CLIMB_SEED_US;
	u32 lead = cc_excess(g->seen, path_rate_for(m, g->known, CLIMB_PAST_US));
	u32 lag_us = growth_lag_us(m), reach, gain, bold;

	if (!growth_has_room(m, p)) {
		g->climb =
			cycle_smooth(g->climb, 0, elapsed_us, percent(lag_us, CLIMB_FADE_PERCENT));
		g->known = cycle_smooth(g->known, rate, elapsed_us,
					percent(lag_us, CLIMB_KNOWN_PERCENT));
		return 0;
	}
	g->climb = cc_max(cc_max(g->climb, cc_scale(rate, seed_us, path_loop_us(m))),
			  percent(lead, CLIMB_SPURT_PERCENT));
	reach = sum(path_rate_for(m, delivered, OF_TH_QD(p, CLIMB_QUEUE_PERCENT)),
		    percent(g->climb, CLIMB_REACH_PERCENT));
	gain = cc_min(cc_scale(g->climb, cc_min(elapsed_us, lag_us), lag_us),
		      cc_excess(reach, rate));
	bold = cc_min(cc_scale(g->climb, CLIMB_BOLD_SLOPE, rate), CLIMB_BOLD_PERCENT);
	g->climb = sum(g->climb, percent(gain, CLIMB_GAIN_PERCENT + bold));
	g->climb = cc_min(g->climb, percent(rate, CLIMB_MAX_PERCENT));
	return gain;
}

/* Books the rate after a sample's growth, for growth_level(). */
static inline void growth_book(struct growth *g, const struct path *m,
			       const struct synctcp_params *p, u32 rate, u32 elapsed_us)
{
	g->seen =
		cycle_smooth(g->seen, rate, elapsed_us, m->floor_us + p->t_win + m->window_us / 2);
	if (path_queue_in(m, m->smooth_us) <= growth_mark_us(p))
		g->marked = g->seen;
}

/*
 * Growth is an experiment too. A delay that stands between the floor and Th_qd allows
 * no climb, and brings no drain to test it. Returns the height that has stood all
 * through our sending more, and so is the path's. On a wire it is a crowd's bursts, and
 * the first flow to climb past them would take the link.
 */
static inline u32 growth_unnoticed_us(struct growth *g, const struct path *m,
				      const struct synctcp_params *p)
{
	u32 enough = sum(path_rate_for(m, g->tested, p->th_qd),
			 rate_of(GROWTH_TEST_SEGMENTS, path_loop_us(m)));
	bool flat = g->tested && m->smooth_us < g->tested_us + OF_TH_QD(p, GROWTH_NOTICED_PERCENT);
	u32 stood_us = path_queue_in(m, cc_min(g->tested_us, m->smooth_us));

	if (g->tested && g->seen <= enough)
		return 0;
	g->tested = g->seen;
	g->tested_us = m->smooth_us;
	return flat && roughness_us(&m->roughness) ? stood_us : 0;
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
	u32 rise_us = cc_excess(path_queue_in(m, cc_max(m->standing_us, m->smooth_us)),
				growth_mark_us(p));
	u32 added = cc_excess(rate, g->marked), unseen = cc_excess(rate, g->seen), doubt;

	if (!g->marked || rise_us < p->th_qd / 2 || added <= unseen)
		return reduced;
	g->fair = cc_clamp(cc_scale(added, path_loop_us(m), rise_us),
			   percent(reduced, LEVEL_LEAST_PERCENT), cc_scale(reduced, 3, 1));
	doubt = sum(percent(reduced, LEVEL_DOUBT_PERCENT),
		    cc_scale(reduced, percent(m->roughness.fall_us, LEVEL_ROUGH_PERCENT),
			     p->th_qd));
	doubt = sum(doubt, percent(cc_scale(cc_scale(reduced, unseen, added), unseen, added),
				   LEVEL_UNSEEN_PERCENT));
	return sum(reduced, percent(cc_excess(g->fair, sum(reduced, doubt)), LEVEL_PERCENT)) -
	       percent(cc_excess(reduced, sum(g->fair, doubt)), LEVEL_PERCENT);
}

#endif
