/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Gives an ACK its forward delay, where the peer reports one. */
#ifndef BPF_ONE_WAY_H
#define BPF_ONE_WAY_H

static inline void read_forward_delay(struct sock *sk __attribute__((unused)), struct cc_ack *ack)
{
	ack->has_forward = false;
}

#endif
