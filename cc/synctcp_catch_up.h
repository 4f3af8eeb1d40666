/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Guard catch_up. A flow that starts behind a queue takes too long an RTT for
 * its brtt, and sees each signal late or never. By the time it would reduce,
 * the others have drained part of the queue, so it keeps their share, the queue
 * does not empty, and its brtt is never corrected.
 */
#ifndef CC_SYNCTCP_CATCH_UP_H
#define CC_SYNCTCP_CATCH_UP_H

#include "synctcp_state.h"

/*
 * In Probing: a queue that stood near Th_qd has begun to fall without us. Where
 * losses are the signal, the top of the buffer may be at any height.
 */
static inline bool synctcp_missed_signal(const struct synctcp *s, const struct synctcp_params *p,
					 bool shallow)
{
	u32 near_us = shallow ? p->th_emptied : p->th_qd - p->th_qd / 3;

	return s->in_state_us > p->t_wait && !synctcp_margin_us(s, p) &&
	       synctcp_qd_us(s, p) > p->th_emptied / 2 &&
	       synctcp_queued_us(s, p, s->peak_us) > near_us &&
	       s->peak_us - s->srtt_us > p->th_emptied + s->noise_us;
}

/*
 * In Waiting, once the frozen window shows: keeps the highest RTT. On a noisy
 * path the spikes are not ours, so there it keeps the lowest, the standing queue.
 */
static inline void synctcp_watch_queue(struct synctcp *s, const struct synctcp_params *p,
				       bool early)
{
	if (early || s->in_state_us < s->brtt_us)
		s->peak_us = s->srtt_us;
	else if (synctcp_noisy(s, p))
		s->peak_us = cc_min(s->peak_us, s->rtt_us);
	else
		s->peak_us = cc_max(s->peak_us, s->srtt_us);
}

/* Reduce for the queue that the others saw; but a tall peak was a burst. */
static inline void synctcp_recall_peak(struct synctcp *s, const struct synctcp_params *p)
{
	u32 most_us = s->brtt_us + synctcp_margin_us(s, p) + p->th_qd + 2 * p->th_emptied;

	s->srtt_us = cc_max(s->srtt_us, cc_min(s->peak_us, most_us));
}

/* On a path longer than T_wait allows for, the frozen window has yet to show in srtt. */
static inline u32 synctcp_wait_us(const struct synctcp *s, const struct synctcp_params *p)
{
	return p->catch_up ? cc_max(p->t_wait, s->brtt_us + 2 * p->t_win) : p->t_wait;
}

#endif
