// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

/*
 * Selects a congestion control for the connections of a cgroup.
 *
 * It acts when the handshake ends, before any data is sent, and leaves
 * listeners alone. So it covers a listener that is older than the rule, and
 * nothing is left of it once it is detached. If the name is not registered,
 * the connection keeps what it had.
 */
#include "sock_ops.h"

#define SOL_TCP 6
#define TCP_CONGESTION 13

/*
 * The programs of nested cgroups run from the inside out, on one context whose
 * reply these callbacks ignore. This value in it lets the innermost rule win.
 */
#define CHOSEN 0x53594e43

const volatile char algorithm[16];

SEC("sockops")
int synctcp_rule(struct bpf_sock_ops *ops)
{
	char name[sizeof(algorithm)];

	if (ops->op != BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB &&
	    ops->op != BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB)
		return 1;
	if (ops->args[0] == CHOSEN)
		return 1;

	for (u32 i = 0; i < sizeof(name); i++)
		name[i] = algorithm[i];
	if (!bpf_setsockopt(ops, SOL_TCP, TCP_CONGESTION, name, sizeof(name)))
		ops->args[0] = CHOSEN;
	return 1;
}
