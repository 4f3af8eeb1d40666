/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * How much of the delay is queue?
 *
 * What stands is the least delay over a window, which grows with the path's
 * roughness. The queue is its height above the floor, less a margin for that and
 * for a swing. The floor falls with any sample, and rises only where a delay has
 * taken no notice of our sending less, or more.
 */
#ifndef CC_SYNCTCP_PATH_H
#define CC_SYNCTCP_PATH_H

#include "holdup.h"
#include "least.h"
#include "swing.h"

/* One sample on a wire. A longer window hides more noise, but also a queue that is rising. */
#define PATH_MIN_WINDOW_US (10 * MS)
#define PATH_MAX_WINDOW_US (390 * MS)
#define PATH_WINDOW_PER_ROUGHNESS 18
/* Samples may be sparse, so it also takes one more for each such height of zigzag. */
#define PATH_ZIGZAG_PER_SAMPLE_US 2500U
/* Of the roughness: about what the least of a window leaves of it. */
#define PATH_MARGIN_PERCENT 72
/*
 * The rate answers the queue one RTT and one window late, so it is steady only
 * if it answers more gently than a window of one RTT would.
 */
#define PATH_SLACK_US (43 * MS)
/* A fall is measured against a mean over this long, which a pulse outruns. */
#define PATH_FALL_US (32 * MS)
/* One ACK is noisy: it shows a queue only beyond so many margins. */
#define PATH_ACK_MARGINS 3
/* In a stall the delay leaps at once by this much of Th_qd, and by so many roughnesses. */
#define PATH_STALL_PERCENT 150
#define PATH_STALL_ROUGHNESSES 4
/* So many segments are the gap that a slow flow has anyway, and what shows a loss. */
#define PATH_STALL_SEGMENTS 4

struct path {
	struct least least;
	struct roughness roughness;
	struct holdup holdup;
	struct swing swing;
	u32 window_us, margin_us; /* they follow from the roughness and the swing */
	u32 standing_us;
	u32 recent_us; /* a quick mean of it, without the latest sample */
	u32 smooth_us; /* the paper's srtt: standing_us through equation 4 */
	u32 floor_us; /* the delay with no queue, as things are now: the paper's brtt */
	u32 base_us; /* the lowest floor that has not been disproved */
};

/* Until then the delays are the handshake's. */
static inline bool path_sampled(const struct path *m)
{
	return m->window_us;
}

/* Forgets the samples so far: there has been a pause, or the start has outrun the filters. */
static inline void path_settle(struct path *m, u32 delay_us)
{
	m->standing_us = m->recent_us = m->smooth_us = delay_us;
	least_reset(&m->least, delay_us);
}

static inline void path_init(struct path *m, u32 rtt_us)
{
	m->floor_us = m->base_us = rtt_us;
	path_settle(m, rtt_us);
}

static inline u32 path_queue_in(const struct path *m, u32 delay_us)
{
	return cc_excess(delay_us, m->floor_us + m->margin_us);
}

static inline u32 path_queue_us(const struct path *m)
{
	return path_queue_in(m, m->standing_us);
}

static inline u32 path_ack_noise_us(const struct path *m)
{
	return PATH_ACK_MARGINS * m->margin_us;
}

/* The paper's qd. The mean lags, so it counts only while the queue is still there. */
static inline u32 path_qd_us(const struct path *m, const struct synctcp_params *p)
{
	return path_queue_in(m, cc_min(m->smooth_us, m->standing_us + p->th_emptied));
}

/* A rate stands for the window that it sends in this time: the paper's brtt, and the slack. */
static inline u32 path_loop_us(const struct path *m)
{
	return m->floor_us + PATH_SLACK_US;
}

/* A delay that does not move with a swing. */
static inline u32 path_steady_us(const struct path *m)
{
	return cc_max(m->standing_us, m->floor_us + m->swing.height_us);
}

/* The rate that keeps a queue at a link that delivers so much. */
static inline u32 path_rate_for(const struct path *m, u32 delivered, u32 queue_us)
{
	return cc_scale(delivered, path_loop_us(m) + queue_us, path_loop_us(m));
}

/* The reverse: what a flow of this rate sends while there is such a queue. */
static inline u32 path_pace_of(const struct path *m, u32 rate, u32 queue_us)
{
	return cc_scale(rate, path_loop_us(m), path_loop_us(m) + queue_us);
}

/* How sharply the delay has just fallen. */
static inline u32 path_fall_us(const struct path *m)
{
	return cc_excess(m->recent_us, m->standing_us);
}

static inline u32 path_gap_us(u32 rate)
{
	return time_for(PATH_STALL_SEGMENTS, rate);
}

/* Whether the link has just stood still, for longer than the gap that the flow leaves anyway. */
static inline bool path_stalled(const struct path *m, const struct synctcp_params *p,
				const struct sample *x, u32 gap_us)
{
	return x->jump_us > sum(gap_us, OF_TH_QD(p, PATH_STALL_PERCENT) +
						PATH_STALL_ROUGHNESSES * m->roughness.fall_us);
}

/* What the flow itself may have to do with a sample. */
struct part {
	bool calm; /* a fall in the delay would be the path's doing */
	struct swing_part swing;
	bool unsteady; /* the link's rate moves, so much of the roughness is our own queue */
	u32 grain_us; /* the time of one segment on the link */
	u32 spread_us; /* over which it sent the segments that one ACK covers */
	u32 excused_us; /* a height that has lately proved not to be ours */
};

static inline void path_add(struct path *m, const struct synctcp_params *p, const struct sample *x,
			    struct part ours)
{
	u32 rough_us = roughness_us(&m->roughness);
	u32 noise_us = percent(rough_us, PATH_MARGIN_PERCENT) +
		       (ours.unsteady ? 0 : roughness_heavy_lift_us(&m->roughness));
	u32 sparse_us = cc_scale(x->elapsed_us, m->roughness.zigzag_us, PATH_ZIGZAG_PER_SAMPLE_US);

	/* The handshake's segments were small, and on a slow link that shows. */
	if (!path_sampled(m))
		path_init(m, cc_min(x->delay_us, 2 * m->floor_us));
	m->window_us = cc_min(PATH_MIN_WINDOW_US + PATH_WINDOW_PER_ROUGHNESS * rough_us + sparse_us,
			      PATH_MAX_WINDOW_US);
	m->margin_us = p->noise_margin ? cc_max(noise_us + m->swing.height_us, ours.excused_us) : 0;
	m->recent_us = cycle_smooth(m->recent_us, m->standing_us, x->elapsed_us, PATH_FALL_US);
	m->standing_us = least_add(&m->least, x->delay_us, x->elapsed_us, m->window_us);
	if (!p->min_filter)
		m->standing_us = x->delay_us;
	/* A fall between sparse samples took all that time, and the next sample must not find it sharp. */
	m->recent_us -=
		path_fall_us(m) - cc_scale(path_fall_us(m), PATH_FALL_US,
					   cc_clamp(x->elapsed_us, PATH_FALL_US, 4 * PATH_FALL_US));
	/* With the window's lag it makes T_win, so that all flows see a signal together. */
	m->smooth_us = cycle_smooth(m->smooth_us, m->standing_us, x->elapsed_us,
				    cc_max(cc_excess(p->t_win, m->window_us / 2), p->t_win / 3));
	m->floor_us = cc_min(m->floor_us, x->delay_us);
	m->base_us = cc_min(m->base_us, m->floor_us);
	swing_add(&m->swing, p, x, m->base_us, m->standing_us, noise_us, path_fall_us(m),
		  ours.swing);
	roughness_add(&m->roughness, x, ours.calm, ours.grain_us);
	holdup_add(&m->holdup, x, ours.calm, ours.spread_us);
}

#endif
