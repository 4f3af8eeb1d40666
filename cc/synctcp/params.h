/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The parameters of synctcp. The commands, the module and the reference page
 * all derive from these lists.
 *
 * Every value is a u32, in one of these units:
 *
 *   US        microseconds
 *   SEGMENTS  a count
 *   MILLI     thousandths
 *   SWITCH    0 is off, 1 is on
 *   COEXIST   0 is yield, 1 is fair
 */
#ifndef CC_SYNCTCP_PARAMS_H
#define CC_SYNCTCP_PARAMS_H

#include "../cc.h"

/* clang-format off */

/* X(name, unit, min, max, default, help) */
#define SYNCTCP_PARAMS(X) \
	X(th_qd,          US,       1000,  1000000,  12000,  "queue delay that signals congestion; the same for all senders on a bottleneck") \
	X(t_win,          US,       10000, 2000000,  100000, "period over which delay is averaged and the window grows by alpha") \
	X(t_wait,         US,       10000, 10000000, 500000, "how long the window is frozen before and after a reduction") \
	X(t_sample,       US,       1000,  1000000,  10000,  "time between delay samples") \
	X(th_emptied,     US,       100,   500000,   2000,   "queue delay up to which the queue counts as empty") \
	X(th_t2s,         SEGMENTS, 4,     10000,    16,     "in the paper profile, the window at which Legacy hands over; a flow that yields keeps at most the mean of this and th_s2t in flight") \
	X(th_s2t,         SEGMENTS, 2,     10000,    8,      "in the paper profile, the window below which Sync-TCP falls back to Legacy") \
	X(lambda,         MILLI,    1000,  4000,     1100,   "a reduction removes this many times the flow's share of the queue") \
	X(coexist,        COEXIST,  0,     1,        0,      "beside flows that fill the buffer: yield to them, or compete as CUBIC would; needs drain_test") \
	X(min_filter,     SWITCH,   0,     1,        1,      "take the queue from the least delay over a window that grows with the roughness of the path") \
	X(noise_margin,   SWITCH,   0,     1,        1,      "do not count the roughness of the path, or a regular swing of its delay, as queue") \
	X(ack_slack,      SWITCH,   0,     1,        1,      "widen the window to cover late and bunched ACKs") \
	X(start_exit,     SWITCH,   0,     1,        1,      "end slow start when the link falls behind, at the rate then delivered") \
	X(refill,         SWITCH,   0,     1,        1,      "climb while there is no queue, and take back rate that was given up for a queue that vanished") \
	X(even_growth,    SWITCH,   0,     1,        1,      "linger at a short queue, and grow by less than a segment at low rates") \
	X(level,          SWITCH,   0,     1,        1,      "move towards the fair share at each synchronized reduction") \
	X(catch_up,       SWITCH,   0,     1,        1,      CC_RETIRED "flows reduce together without it") \
	X(drain_test,     SWITCH,   0,     1,        1,      "tell a rival's queue and the path's own delay by how the delay answers a reduction") \
	X(loss_tolerance, MILLI,    0,     50,       50,     "the most loss that can count as the path's own; half as much again is always congestion; 0 is off") \
	X(loss_restraint, SWITCH,   0,     1,        1,      "after a loss at a short queue, grow no faster than is fair to Reno") \
	X(pace_bypass,    SWITCH,   0,     1,        1,      "above 4 Gbit/s and below 0.25 ms of RTT, use a short window in place of the pacing timer") \
	X(follow,         SWITCH,   0,     1,        1,      "follow a link that slows at once, and track one whose rate keeps moving, not waiting for the next reduction") \
	X(timestamps,     SWITCH,   0,     1,        1,      "take a queue on the way back out of the RTT, by the peer's TCP timestamps") \
	X(single_segments, SWITCH,  0,     1,        1,      "below about 24 Mbit/s, pace single segments and not the stack's pairs") \
	X(scout,          SWITCH,   0,     1,        1,      "far below its best rate, a lone flow sends a short burst to see whether the link has room; needs refill")

/* X(C identifier, name). A profile is the defaults with the values of its own list. */
#define SYNCTCP_PROFILES(X) \
	X(DEFAULT,     "default") \
	X(PAPER,       "paper") \
	X(LOW_LATENCY, "low-latency")

#define SYNCTCP_PROFILE_DEFAULT(SET)

#define SYNCTCP_PROFILE_PAPER(SET) \
	SET(lambda, 1250) \
	SET(min_filter, 0) \
	SET(noise_margin, 0) \
	SET(ack_slack, 0) \
	SET(start_exit, 0) \
	SET(refill, 0) \
	SET(even_growth, 0) \
	SET(level, 0) \
	SET(catch_up, 0) \
	SET(drain_test, 0) \
	SET(loss_tolerance, 0) \
	SET(loss_restraint, 0) \
	SET(pace_bypass, 0) \
	SET(follow, 0) \
	SET(timestamps, 0) \
	SET(single_segments, 0) \
	SET(scout, 0)

#define SYNCTCP_PROFILE_LOW_LATENCY(SET) \
	SET(th_qd, 5000) \
	SET(th_emptied, 1000)

/* The name synctcp_fair has the values of synctcp, but for these. */
#define SYNCTCP_FAIR_FIXED(SET) \
	SET(coexist, SYNCTCP_FAIR)

/* LESS(a, b, why): a must be less than b. */
#define SYNCTCP_RULES(LESS) \
	LESS(t_sample,   t_win,  "the average needs several samples") \
	LESS(t_win,      t_wait, "every flow's average must reach the signal before the first flow reduces") \
	LESS(th_emptied, th_qd,  "an empty queue must not signal congestion") \
	LESS(th_s2t,     th_t2s, "a flow would switch back and forth")

/* clang-format on */

enum synctcp_coexist {
	SYNCTCP_YIELD,
	SYNCTCP_FAIR,
};

struct synctcp_params {
	SYNCTCP_PARAMS(CC_PARAM_MEMBER)
};

#endif
