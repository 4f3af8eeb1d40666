/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Legacy, beside a rival that fills the buffer: the window of CUBIC (RFC 9438),
 * which a flow that yields keeps to Th_t2s segments.
 *
 *   W(t) = C (t - K)^3 + W_max,   K = cbrt((W_max - W(0)) / C)
 */
#ifndef CC_SYNCTCP_RIVAL_H
#define CC_SYNCTCP_RIVAL_H

#include "units.h"

#define RIVAL_BETA_PERCENT 70U
/* Section 4.7: a flow whose peak is falling makes room, with (1 + beta) / 2. */
#define RIVAL_CONVERGE_PERCENT 85U
/* 1 / C, with C = 0.4, for times in milliseconds. */
#define RIVAL_CUBE_MS 2500000000ULL
/* Section 4.3: Reno's growth for this beta, 3 (1 - beta) / (1 + beta), in SEGMENT. */
#define RIVAL_RENO_ALPHA 542U
/* K of the largest window is under this, and its cube fits. */
#define RIVAL_MAX_MS (1U << 18)
/* Two pairs, so that a loss is repaired without a timeout. */
#define RIVAL_MIN_WND 4U

struct rival {
	u32 peak; /* W_max */
	u32 k_ms, t_us;
	u32 reno_wnd; /* in SEGMENT */
	u32 credit; /* towards the next segment */
	u32 empty_us; /* for how long there has been no queue */
};

static inline u32 rival_cube(u32 time_ms)
{
	return (u32)div64_u64((u64)time_ms * time_ms * time_ms, RIVAL_CUBE_MS);
}

/* It does not branch, to spare the verifier. */
static inline u32 rival_cube_root_ms(u32 segments)
{
	u32 root = 0;

	for (u32 bit = RIVAL_MAX_MS / 2; bit; bit >>= 1)
		root += cc_min(cc_excess(segments, rival_cube(root + bit)), 1) * bit;
	return root;
}

static inline void rival_begin_epoch(struct rival *r, u32 wnd, u32 peak)
{
	r->peak = cc_max(peak, wnd);
	r->k_ms = rival_cube_root_ms(r->peak - wnd);
	r->t_us = r->credit = 0;
	r->reno_wnd = cc_scale(wnd, SEGMENT, 1);
}

/* Each of these returns the new window. */
static inline u32 rival_reduce(struct rival *r, u32 wnd)
{
	u32 less = cc_max(percent(wnd, RIVAL_BETA_PERCENT), RIVAL_MIN_WND);

	rival_begin_epoch(r, less, wnd < r->peak ? percent(wnd, RIVAL_CONVERGE_PERCENT) : wnd);
	return less;
}

static inline u32 rival_increase(struct rival *r, u32 wnd, u32 acked, u32 rtt_us)
{
	u32 t_ms = sum(r->t_us, rtt_us) / MS;
	u32 offset = rival_cube(cc_min(cc_distance(t_ms, r->k_ms), RIVAL_MAX_MS));
	u32 target = t_ms < r->k_ms ? cc_excess(r->peak, offset) : r->peak + offset, credit;

	wnd = cc_max(wnd, 1);
	r->reno_wnd = sum(r->reno_wnd, cc_scale(acked, RIVAL_RENO_ALPHA, wnd));
	target = cc_max(target, r->reno_wnd / SEGMENT);
	credit = sum(r->credit, cc_scale(cc_min(cc_excess(target, wnd), wnd / 2), acked, 1));
	r->credit = credit % wnd;
	return cc_min(sum(wnd, credit / wnd), CC_MAX_CWND);
}

#endif
