/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What an algorithm sees of TCP, and what it answers.
 *
 * The files in cc/ are plain integer C, compiled into the BPF programs, the
 * kernel module and the unit tests. The includer supplies bool, u8 to u64,
 * s32, s64 and div64_u64(). There is no signed division (BPF lacks it), no
 * bare 64-bit division (32-bit kernels lack it), and no function has more than
 * five arguments.
 *
 * An algorithm NAME defines struct NAME, its state of at most CC_STATE_SIZE
 * bytes, struct NAME_params, NAME_paced, and these, with s its state, p its
 * parameters and f the flow:
 *
 *   NAME_init(s, p, f)                  s is zeroed; f may be in mid-transfer
 *   NAME_on_ack(s, p, f, ack)           every ACK, also in recovery
 *   NAME_on_congestion(s, p, f, cause)  recovery, an ECN echo or a timeout
 *   NAME_on_undo(s, p, f)               that loss or timeout was spurious
 *   NAME_on_restart(s, p, f, idle_us)   about to send after a pause
 *   NAME_report(s, report)              fill in what watchers see
 *
 * One that needs more room also defines CC_EXTRA, a type of at most CC_EXTRA_SIZE
 * bytes. Each call but NAME_report() then has a pointer to that after s: NULL if
 * memory was short.
 */
#ifndef CC_CC_H
#define CC_CC_H

#define CC_STATE_SIZE 80 /* ICSK_CA_PRIV_SIZE, less the evidence and a pointer */

#define CC_EXTRA_SIZE 512

#define CC_US_PER_MS 1000U
#define CC_US_PER_S 1000000U
#define CC_MILLI 1000U /* 1.0 in a parameter of unit MILLI */

#define CC_MIN_CWND 2U
#define CC_INIT_CWND 10U /* RFC 6928 */
/* TCP's own limit: its largest window, 1 GiB, in the smallest usual segments. */
#define CC_MAX_CWND (1U << 21)
#define CC_NO_SSTHRESH 0x7fffffffU
#define CC_UNPACED (~0ULL)
/* Longer samples are cut to this, 16 s, so that products fit in 64 bits. */
#define CC_MAX_RTT_US (1U << 24)

/* The stack's own state of loss recovery. */
enum cc_phase {
	CC_PHASE_OPEN,
	CC_PHASE_CWR,
	CC_PHASE_RECOVERY,
	CC_PHASE_TIMEOUT,
};

/* What keeps the flow from sending faster. */
enum cc_limit {
	CC_LIMIT_NETWORK, /* the algorithm's window or pacing rate */
	CC_LIMIT_APPLICATION, /* no data, or a cap set on the socket */
	CC_LIMIT_SEND_BUFFER,
	CC_LIMIT_RECEIVER,
};

enum cc_cause {
	CC_CAUSE_LOSS,
	CC_CAUSE_ECN,
	CC_CAUSE_TIMEOUT,
};

/* An algorithm without Wu's cycle is Legacy while it acts as Reno, else Probing. */
enum cc_state {
	CC_STATE_LEGACY,
	CC_STATE_PROBING,
	CC_STATE_WAITING,
	CC_STATE_EMPTYING,
};

/* Why the algorithm sends less, or queues more, than it would on a clean path. */
enum cc_reason {
	CC_REASON_NONE,
	CC_REASON_YIELDING, /* it gives way to a rival that fills the buffer */
	CC_REASON_COMPETING, /* it competes with one */
	CC_REASON_LOSS,
	CC_REASON_ROUGH_PATH, /* the delay or the rate varies by itself */
};

/* What happened in one call; several can. */
enum cc_event {
	CC_EVENT_SAMPLE = 1 << 0, /* a new queue delay is in the report */
	CC_EVENT_STATE = 1 << 1,
	CC_EVENT_SIGNAL = 1 << 2, /* congestion detected by delay */
	CC_EVENT_REDUCE_DELAY = 1 << 3,
	CC_EVENT_REDUCE_LOSS = 1 << 4,
	CC_EVENT_REDUCE_ECN = 1 << 5,
	CC_EVENT_TIMEOUT = 1 << 6,
	CC_EVENT_UNDO = 1 << 7,
	CC_EVENT_FALLBACK = 1 << 8, /* squeezed back to Legacy */
	CC_EVENT_REROUTE = 1 << 9, /* the base RTT was raised */
};

/* The connection at the time of a call. Windows count segments. */
struct cc_flow {
	/* Read, and written back to the socket within its caps. */
	u64 pacing_Bps;
	u32 cwnd;
	u32 ssthresh;
	bool unpaired; /* the stack's least burst is one segment, not the host's usual two */

	u32 events; /* enum cc_event; starts at zero */

	u32 now_us; /* wraps every 71 minutes */
	u32 mss;
	u32 srtt_us; /* the stack's estimate; 0 before the first sample */
	u32 min_rtt_us; /* the same of the least RTT */
	u32 initial_cwnd; /* the route's */
	u32 in_flight;
	u32 max_in_flight; /* over about the last round trip */
	u32 delivered; /* segments so far; wraps */
	enum cc_phase phase; /* in on_congestion(), the phase being left */
	enum cc_limit limit; /* in on_ack() only */
};

/* What one ACK proves: see evidence.h. */
struct cc_ack {
	u32 rtt_us; /* of the newest segment it covers; 0 if it proves none */
	u32 acked; /* segments newly acknowledged, selectively too */
	u32 lost; /* segments presumed lost since the ACK before */
	u32 forward_qd_us; /* queue delay of the data path alone */
	u32 timestamp; /* the peer's clock, in its own ticks */
	bool has_forward, has_timestamp;
	bool uncounted; /* without SACK: the loss may be one of many */
	bool marked; /* it echoes an ECN mark */
	bool limited; /* the pace was, or is now, not the algorithm's choice */
	enum cc_limit limit; /* now; linux.h passes it on in struct cc_flow */
};

struct cc_report {
	u32 srtt_us;
	u32 brtt_us;
	u32 qd_us;
	u8 state; /* enum cc_state */
	bool forward; /* qd_us is a one-way delay */
	bool timestamps; /* ... from ordinary TCP timestamps */
	u8 reason; /* enum cc_reason */
};

/*
 * CC_APART(f)(...) is a plain call of f. It exists only for the BPF verifier,
 * which tries every path through inlined code and would never finish: a BPF
 * includer turns it into a call of a function that is verified on its own.
 */
#ifndef CC_APART
#define CC_APART(function) function
#endif

/* Begins the help of a parameter that is still accepted, though its mechanism is gone. */
#define CC_RETIRED "no effect: "

/* Expands a list of parameters into the members of struct NAME_params. */
#define CC_PARAM_MEMBER(name, unit, min, max, value, help) u32 name;
/* Expands it into an initializer with the defaults. */
#define CC_PARAM_DEFAULT(name, unit, min, max, value, help) .name = (value),

/*
 * All ones if value is negative, else 0. The arithmetic below is built on this
 * only to spare the BPF verifier, which follows both arms of every branch. The
 * empty asm keeps the compiler from putting the branch back.
 */
static inline u32 cc_sign_mask(s64 value)
{
	long mask = (long)(value >> 63);

	if (!__builtin_constant_p(value))
		__asm__("" : "+r"(mask));
	return (u32)mask;
}

static inline u32 cc_min(u32 a, u32 b)
{
	s64 difference = (s64)a - b;

	return b + ((u32)difference & cc_sign_mask(difference));
}

static inline u32 cc_max(u32 a, u32 b)
{
	s64 difference = (s64)a - b;

	return a - ((u32)difference & cc_sign_mask(difference));
}

/* a - b, or 0 if b is larger. */
static inline u32 cc_excess(u32 a, u32 b)
{
	s64 difference = (s64)a - b;

	return (u32)difference & ~cc_sign_mask(difference);
}

static inline u32 cc_clamp(u32 value, u32 low, u32 high)
{
	return cc_min(cc_max(value, low), high);
}

static inline u32 cc_distance(u32 a, u32 b)
{
	return cc_excess(a, b) + cc_excess(b, a);
}

/* Whether a is earlier than b on a counter that wraps. */
static inline bool cc_before(u32 a, u32 b)
{
	return (s32)(a - b) < 0;
}

static inline u32 cc_saturate(u64 value)
{
	return (u32)value | cc_sign_mask(-(s64)(value >> 32));
}

/* value * num / den, rounded down and saturating. A den of 0 counts as 1. */
static inline u32 cc_scale(u32 value, u32 num, u32 den)
{
	return cc_saturate(div64_u64((u64)value * num, cc_max(den, 1)));
}

/* The square root, rounded down. It does not branch, to spare the verifier. */
static inline u32 cc_sqrt(u32 value)
{
	u32 root = 0;

	for (u32 bit = 1U << 15; bit; bit >>= 1) {
		u32 trial = root + bit;

		root += cc_min(cc_excess(value, trial * trial - 1), 1) * bit;
	}
	return root;
}

#endif
