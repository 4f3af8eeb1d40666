/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Could this flow have caused a loss? Its circumstances go to loss.h, which keeps the account. */
#ifndef CC_SYNCTCP_BLAME_H
#define CC_SYNCTCP_BLAME_H

#include "state.h"

/* Beside two rivals a flow keeps about this much of a limit. Loss below that is not the limit's. */
#define BLAME_SHARE_PERCENT 27
/* Background loss leaves rivals less. From this much of it, of WHOLE, the flow would have this share. */
#define BLAME_LOSSY (WHOLE / 50)
#define BLAME_LOSSY_SHARE_PERCENT 65
/* Above this much of the rate that lost, it is the same limit. */
#define BLAME_NEAR_PERCENT 70
/* Up to this much of the rate that lost, that rate has not been passed. */
#define BLAME_BELOW_PERCENT 105
/* After a cut a flow is too slow to be the cause of loss for so long, which may outlast Emptying. */
#define BLAME_HOLD_RTTS 5
/* A policer has no queue, but for the noise of a real RTT: this much of Th_emptied. */
#define BLAME_POLICED_PERCENT 12

enum blame {
	BLAME_NONE,
	BLAME_CONGESTION,
	BLAME_DISPROVED, /* loss goes on below the rate that caused restraint: it was never ours */
};

/*
 * Bursts of others fill the buffer at any rate of ours: it was empty within the path's window.
 * If that is longer than an RTT, our own growth could fill it as fast, so it must also often leap.
 */
static inline bool blame_burst(const struct path *m, const struct synctcp_params *p,
			       const struct sample *x, u32 level_us)
{
	return (m->floor_us > m->window_us || m->roughness.fall_us > p->th_emptied) &&
	       x->latest_us > level_us + p->th_emptied &&
	       m->standing_us < m->floor_us + p->th_emptied / 4;
}

static inline bool blame_any_queue(const struct path *m, const struct synctcp_params *p)
{
	return path_queue_us(m) >= percent(p->th_emptied, BLAME_POLICED_PERCENT);
}

static inline bool blame_near_limit(const struct backoff *b, u32 rate)
{
	return b->proven && rate > percent(b->from, BLAME_NEAR_PERCENT);
}

/* Whether the rate is too low to lose for the reason that caused restraint. */
static inline bool blame_below(const struct flow *s, u32 rate)
{
	u32 share = BLAME_SHARE_PERCENT + cc_scale(BLAME_LOSSY_SHARE_PERCENT - BLAME_SHARE_PERCENT,
						   cc_min(s->loss.background, BLAME_LOSSY),
						   BLAME_LOSSY);

	return rate < percent(s->backoff.from, s->backoff.proven ? share : BLAME_BELOW_PERCENT);
}

/*
 * Whether the flow holds after a cut, so that these segments show the background.
 * One cut may not get below a policer's limit, and no queue would say so. There a
 * hold can at first only clear the path of what those drops have passed for.
 */
static inline bool blame_held(const struct flow *s, const struct synctcp_params *p, u32 rate,
			      u32 lost)
{
	const struct path *m = &s->path;

	if (!s->backoff.buffered && blame_near_limit(&s->backoff, rate) &&
	    s->cycle.t_us <= p->t_wait && (lost || blame_any_queue(m, p)))
		return false;
	return s->cycle.state == CC_STATE_EMPTYING ||
	       (s->regime != REGIME_START && s->cycle.t_us < BLAME_HOLD_RTTS * m->floor_us);
}

/*
 * A fade or a stall takes a whole run of segments, at any rate, so an ACK counts
 * little more loss than it shows delivery.
 */
static inline u32 blame_lost(const struct cc_ack *ack)
{
	return cc_min(ack->lost, ack->acked + 1);
}

/*
 * Tells the model of the segments since it was last told. A run counts whole if the
 * buffer is full, but not after a timeout, which calls all that is in flight lost.
 */
static inline enum blame blame_losses(struct flow *s, const struct synctcp_params *p,
				      const struct cc_flow *f, const struct cc_ack *ack)
{
	const struct path *m = &s->path;
	const struct backoff *b = &s->backoff;
	u32 level_us = m->floor_us + cc_max(m->roughness.fall_us, m->margin_us) +
		       sample_doubt_us(&s->sampler.sample);
	bool queued = m->standing_us > level_us + p->th_emptied / 2 ||
		      s->sampler.sample.latest_us >
			      level_us + m->floor_us / 2 + path_ack_noise_us(m);
	bool full = queued && f->phase != CC_PHASE_TIMEOUT &&
		    (!s->deep_ms || path_queue_in(m, s->sampler.sample.latest_us) > p->th_qd);
	u32 lost = full ? ack->lost : blame_lost(ack);
	bool restrained = s->regime == REGIME_RESTRAINED;
	u32 rate = flow_rate(s);
	bool below = restrained && blame_below(s, rate);
	bool burst = s->regime != REGIME_START && blame_burst(m, p, &s->sampler.sample, level_us);
	struct losses n = {
		.lost = lost,
		.sent = b->acked + lost,
		.rate = rate,
		.blameless = !queued && (below || blame_held(s, p, rate, lost)),
		.excused = burst,
		.starting = s->regime == REGIME_START && (!s->rate || s->deep_ms),
		.doubling = s->regime == REGIME_START,
	};
	bool congested = loss_add(&s->loss, p, &n);

	if (lost && below && !queued && s->loss.background && !loss_heavy(&s->loss, p))
		return BLAME_DISPROVED;
	return congested || (lost && restrained && queued && !burst) ? BLAME_CONGESTION :
								       BLAME_NONE;
}

/* The stack takes a quarter of an RTT to call a segment lost. What is sent until then may show it. */
static inline u32 blame_heard_us(const struct flow *s, const struct cc_flow *f)
{
	return f->now_us + s->path.floor_us / 4;
}

/*
 * A link that stops overflows its buffer at any rate, so what was sent meanwhile proves nothing.
 * A short buffer loses the whole tail, and only what is sent from now on will show that.
 */
static inline void blame_excuse_stall(struct flow *s, const struct synctcp_params *p,
				      const struct cc_flow *f)
{
	const struct sample *x = &s->sampler.sample;
	u32 until_us = f->now_us - s->path.floor_us / 2;

	if (!flow_stalled(s, p))
		return;
	if (s->regime == REGIME_RESTRAINED)
		until_us += cc_min(x->jump_us, time_between(until_us, blame_heard_us(s, f)));
	s->backoff.at_us += time_between(s->backoff.at_us, until_us + path_gap_us(flow_rate(s)));
	s->backoff.measuring = false;
}

#endif
