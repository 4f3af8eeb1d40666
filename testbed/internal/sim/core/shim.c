// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

/*
 * Takes the place of bpf/adapter.h in the simulator. It is compiled once for
 * each algorithm, with SOURCE the path of its BPF program and NAME its name.
 */
#include "kernel.h"

#define BPF_ADAPTER_H
#include SOURCE
#include "../../../../cc/linux.h"
#include "../../../../cc/oneway.h"

#define EXPORT(what) __attribute__((export_name(NAME "." #what)))
#define UNIQUE(what) CC_EXPAND(ID, sim_##what)

/* Callback in socket.go. */
enum callback {
	INIT,
	CONG_CONTROL,
	SSTHRESH,
	SET_STATE,
	UNDO_CWND,
	TX_START,
};

/* Zeroed before INIT. Whatever else a flow keeps goes here. */
struct connection {
	struct sock sk;
	struct oneway estimator;
};

static u32 on_ack(struct connection *flow, const cc_params_t *p, const struct rate_sample *rs)
{
	struct sock *sk = &flow->sk;
	struct cc_ack ack;

	cc_tcp_read_ack(sk, rs, &ack);
	if (sk->has_stamp)
		oneway_on_stamp(&flow->estimator, (u32)sk->tcp_mstamp, ack.rtt_us, sk->stamp_us);
	if (sk->has_one_way)
		oneway_on_ack(&flow->estimator, (u32)sk->tcp_mstamp, &ack);
	return cc_tcp_on_ack(sk, p, &ack);
}

EXPORT(size) u32 UNIQUE(size)(void)
{
	return sizeof(struct connection);
}

/* The new state of SET_STATE is the argument. Returns the events. */
EXPORT(call)
u32 UNIQUE(call)(enum callback callback, struct connection *flow, const cc_params_t *p,
		 const struct rate_sample *rs, u32 argument)
{
	struct sock *sk = &flow->sk;
	struct cc_report report = {};
	u32 events = 0;

	/* A long has 32 bits here, and the socket's rates have 64. */
	if (sk->sk_pacing_rate == ~0ULL)
		sk->sk_pacing_rate = ~0UL;
	switch (callback) {
	case INIT:
		events = cc_tcp_init(sk, p) | CC_EVENT_STATE;
		break;
	case CONG_CONTROL:
		events = on_ack(flow, p, rs);
		break;
	case SSTHRESH:
		sk->snd_ssthresh = cc_tcp_ssthresh(sk);
		break;
	case SET_STATE:
		events = cc_tcp_set_state(sk, p, (u8)argument);
		break;
	case UNDO_CWND:
		events = cc_tcp_undo(sk, p);
		break;
	case TX_START:
		events = cc_tcp_tx_start(sk, p);
		break;
	}
	if (sk->sk_pacing_rate == ~0UL)
		sk->sk_pacing_rate = ~0ULL;
	sk->min_tso_segs = cc_tcp_min_tso_segs(sk);
	if (events) {
		cc_tcp_report(sk, &report);
		sk->state = report.state;
	}
	return events;
}
