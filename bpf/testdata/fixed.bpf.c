// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Plays another version of synctcp in tests. Its records and its parameters
 * have another layout. Its window is always th_t2s, which shows whose code and
 * whose settings a socket has. It reports an undo whenever first and last
 * differ, which tests set to the same value.
 */
#define OTHER_LAYOUT
#include "../kernel.h"
#include "../../cc/cc.h"

/* clang-format off */
#define FIXED_PARAMS(X) \
	X(first,  COUNT,    0,    1000000,  0,    "the same as last") \
	X(th_t2s, SEGMENTS, 4,    1000,     77,   "the window") \
	X(th_qd,  US,       1000, 60000000, 9000, "unused; its range is wider than synctcp's") \
	X(last,   COUNT,    0,    1000000,  0,    "the same as first")
#define FIXED_PROFILES(X) X(PAPER, "paper")
#define FIXED_PROFILE_PAPER(SET)
#define FIXED_RULES(LESS)
/* clang-format on */

#define UNUSED __attribute__((unused))

struct fixed_params {
	FIXED_PARAMS(CC_PARAM_MEMBER)
};

struct fixed {
	u32 unused;
};

static const bool fixed_paced = false;

static inline void fixed_init(struct fixed *s UNUSED, const struct fixed_params *p,
			      struct cc_flow *f)
{
	const volatile struct fixed_params *shared = p;
	u32 first = shared->first;

	/* Gives an update time to come between the two reads. */
	for (int i = 0; i < 20; i++)
		bpf_ktime_get_ns();
	if (first != shared->last)
		f->events |= CC_EVENT_UNDO;
	f->cwnd = p->th_t2s;
	f->pacing_Bps = ~0ULL;
}

#define fixed_on_ack(s, p, f, ack) ((void)(ack), fixed_init(s, p, f))
#define fixed_on_congestion(s, p, f, cause) ((void)(cause), fixed_init(s, p, f))
#define fixed_on_undo fixed_init
#define fixed_on_restart(s, p, f, idle_us) ((void)(idle_us), fixed_init(s, p, f))

static inline void fixed_report(const struct fixed *s UNUSED, struct cc_report *report UNUSED)
{
}

#define CC_ALGORITHM fixed
#define CC_LIST(name) FIXED_##name
#include "../adapter.h"
