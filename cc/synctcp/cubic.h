/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Legacy, where delay cannot rule: the window of CUBIC (RFC 9438).
 *
 *   W(t) = C (t - K)^3 + W_max,   K = cbrt((W_max - W(0)) / C)
 *
 * The cut, 1 - beta, may be less than CUBIC's. C and Reno's alpha then shrink
 * twice as much, so that at a given rate of loss the flow is no greedier.
 *
 * Windows are in SEGMENT: where a path holds one or two, the fraction sets the pace.
 */
#ifndef CC_SYNCTCP_CUBIC_H
#define CC_SYNCTCP_CUBIC_H

#include "units.h"

#define CUBIC_CUT (WHOLE * 3 / 10)
/* C = 0.4 at that cut, for times in milliseconds: W grows by cut t^3 / this. */
#define CUBIC_CUBE_MS (2500000000ULL * CUBIC_CUT)
/* K of the largest window is under this, and its cube times a cut fits. */
#define CUBIC_MAX_MS (1U << 16)

struct cubic {
	u32 peak; /* W_max */
	u16 cut, k_ms;
	u32 t_us;
	u32 reno_wnd;
};

/* The cut that growth is scaled by. */
static inline u32 cubic_vigour(u32 cut)
{
	return cut == CUBIC_CUT ? cut : cut / 2;
}

static inline u32 cubic_cube(u32 vigour, u32 time_ms)
{
	u64 cube = div64_u64((u64)time_ms * time_ms * time_ms * vigour, CUBIC_CUBE_MS / SEGMENT);

	return cube > MAX_SEGMENTS ? MAX_SEGMENTS : (u32)cube;
}

/* K is found bit by bit, in a loop of fixed length, to spare the verifier. */
static inline void cubic_begin_epoch(struct cubic *c, u32 wnd, u32 peak, u32 cut)
{
	u32 k_ms = 0;

	*c = (struct cubic){ .peak = cc_max(peak, wnd), .cut = (u16)cut, .reno_wnd = wnd };
	for (u32 bit = CUBIC_MAX_MS / 2; bit; bit >>= 1)
		k_ms += cc_min(cc_excess(c->peak - wnd, cubic_cube(cubic_vigour(cut), k_ms + bit)),
			       1) *
			bit;
	c->k_ms = (u16)k_ms;
}

/*
 * Each of these returns the new window. A few percent of a small one would leave the
 * buffer as full as it was, so a segment more goes, up to CUBIC's own cut. A flow whose
 * peak is falling makes room (section 4.7).
 */
static inline u32 cubic_reduce(struct cubic *c, u32 wnd, u32 cut, u32 least)
{
	u32 less = cc_max(cc_excess(less_cut(wnd, cut), SEGMENT), less_cut(wnd, CUBIC_CUT));

	less = cc_max(less, least);
	cubic_begin_epoch(c, less, wnd < c->peak ? less_cut(wnd, cut / 2) : wnd, cut);
	return less;
}

static inline u32 cubic_increase(struct cubic *c, u32 wnd, u32 acked, u32 rtt_us)
{
	u32 t_ms = sum(c->t_us, rtt_us) / MS;
	u32 offset =
		cubic_cube(cubic_vigour(c->cut), cc_min(cc_distance(t_ms, c->k_ms), CUBIC_MAX_MS));
	u32 target = t_ms < c->k_ms ? cc_excess(c->peak, offset) : sum(c->peak, offset);
	/* Section 4.3: 3 (1 - beta) / (1 + beta). */
	u32 alpha = cc_scale(3 * SEGMENT, cubic_vigour(c->cut), 2 * WHOLE - c->cut);
	u32 part = segments_of(acked), gap;

	c->reno_wnd = sum(c->reno_wnd, cc_scale(part, alpha, wnd));
	gap = cc_min(cc_excess(cc_max(target, c->reno_wnd), wnd), wnd / 2);
	return cc_min(wnd + cc_scale(gap, cc_min(part, wnd), wnd), MAX_SEGMENTS);
}

#endif
