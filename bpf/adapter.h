/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The tcp_congestion_ops callbacks. Before this file, include kernel.h and an
 * algorithm, and define
 *
 *   CC_ALGORITHM   its name
 *   CC_LIST(name)  the names of its lists PARAMS, PROFILES and RULES
 *   CC_FIXED       optionally, a list of values that no tuning changes
 *
 * Where kernels differ there is a program for each form. The loader chooses
 * among them and fills in the table: see internal/instance/kernel.go.
 */
#ifndef BPF_ADAPTER_H
#define BPF_ADAPTER_H

#include "extra.h"
#include "../cc/linux.h"
#include "one_way.h"
#include "report.h"
#include "settings.h"

/* A program gets the callback's arguments as an array. The first is the socket. */
#define CALLBACK SEC("struct_ops")

union argument {
	struct sock *sk;
	const struct rate_sample *rs;
	u64 number;
};

CALLBACK void init(const union argument *args)
{
	const cc_params_t *p = current_params();

	extra_create(args[0].sk);
	if (p)
		report_open(args[0].sk, cc_tcp_init(args[0].sk, p));
}

CALLBACK void release(const union argument *args)
{
	cc_tcp_release(args[0].sk);
	report_close(args[0].sk);
	extra_delete(args[0].sk);
}

static inline u32 on_ack(struct sock *sk, const struct rate_sample *rs)
{
	const cc_params_t *p = current_params();
	struct cc_ack ack;

	if (!p)
		return 0;
	cc_tcp_read_ack(sk, rs, &ack);
	read_forward_delay(sk, &ack);
	return cc_tcp_on_ack(sk, p, &ack);
}

/* (sk, rs) */
CALLBACK void cong_control_2(const union argument *args)
{
	report_ack(args[0].sk, on_ack(args[0].sk, args[1].rs));
}

/* (sk, ack, flag, rs) */
CALLBACK void cong_control_4(const union argument *args)
{
	report_ack(args[0].sk, on_ack(args[0].sk, args[3].rs));
}

CALLBACK u32 ssthresh(const union argument *args)
{
	return cc_tcp_ssthresh(args[0].sk);
}

CALLBACK void set_state(const union argument *args)
{
	const cc_params_t *p = current_params();

	if (p)
		report_any(args[0].sk, cc_tcp_set_state(args[0].sk, p, (u8)args[1].number));
}

CALLBACK u32 undo_cwnd(const union argument *args)
{
	const cc_params_t *p = current_params();

	if (p)
		report_any(args[0].sk, cc_tcp_undo(args[0].sk, p));
	return tcp_sk(args[0].sk)->snd_cwnd;
}

CALLBACK u32 min_tso_segs(const union argument *args)
{
	return cc_tcp_min_tso_segs(args[0].sk);
}

static inline void on_tx_start(struct sock *sk)
{
	const cc_params_t *p = current_params();

	if (p)
		report_any(sk, cc_tcp_tx_start(sk, p));
}

CALLBACK void cwnd_event(const union argument *args)
{
	if ((u32)args[1].number == CA_EVENT_TX_START)
		on_tx_start(args[0].sk);
}

CALLBACK void cwnd_event_tx_start(const union argument *args)
{
	on_tx_start(args[0].sk);
}

#endif
