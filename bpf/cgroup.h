/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The kernel's types on the way from a socket to its cgroup's path, cut down as in kernel.h. */
#ifndef BPF_CGROUP_H
#define BPF_CGROUP_H

#include "kernel.h"

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct kernfs_node {
	const char *name;
	u64 id;
};

struct cgroup_subsys_state {
	struct cgroup *cgroup;
	struct cgroup_subsys_state *parent;
};

struct cgroup {
	struct cgroup_subsys_state self;
	int level;
	struct kernfs_node *kn;
	struct cgroup *ancestors[]; /* by level, from the root to itself */
};

struct sock_cgroup_data {
	struct cgroup *cgroup;
};

struct sock___cgroup {
	struct sock_cgroup_data sk_cgrp_data;
};

#pragma clang attribute pop

/* The cgroup in which the socket, or the listener that it came from, was made. */
static inline struct cgroup *cgroup_of(struct sock *sk)
{
	return ((struct sock___cgroup *)sk)->sk_cgrp_data.cgroup;
}

static inline struct kernfs_node *ancestor_at(struct cgroup *cgroup, int level)
{
	struct cgroup *ancestor;

	bpf_probe_read_kernel(&ancestor, sizeof(ancestor), &cgroup->ancestors[0] + level);
	return BPF_CORE_READ(ancestor, kn);
}

#endif
