/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Gives an ACK its forward delay, where the peer reports one. */
#ifndef BPF_ONE_WAY_H
#define BPF_ONE_WAY_H

#include "one_way_storage.h"

/* Global, so that the verifier checks it once and apart from the algorithm's paths. */
__noinline int estimate_forward_delay(struct one_way *w, u32 now_us, struct cc_ack *ack)
{
	if (!w || !ack)
		return 0;
	if (w->fresh)
		oneway_on_stamp(&w->estimator, now_us, ack->rtt_us, w->stamp_us);
	w->fresh = false;
	oneway_on_ack(&w->estimator, now_us, ack);
	return 0;
}

static inline void read_forward_delay(struct sock *sk, struct cc_ack *ack)
{
	/* Spares the lookup where no program has asked to see the options. */
	struct one_way *w = tcp_sk(sk)->bpf_sock_ops_cb_flags ? one_way_of(sk, 0) : NULL;

	if (w)
		estimate_forward_delay(w, (u32)tcp_sk(sk)->tcp_mstamp, ack);
}

#endif
