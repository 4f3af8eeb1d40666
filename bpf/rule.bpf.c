// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

/*
 * Selects a congestion control by a socket's cgroup, or else by its peer.
 *
 * It acts when the handshake ends, before any data is sent, and leaves
 * listeners alone. So it covers a listener that is older than the rule, and
 * nothing is left of it once it is detached. If the name is not registered,
 * the connection keeps what it had.
 *
 * internal/rules fills the maps before it attaches the program, and replaces
 * both to change a rule. Only the counts are handed on. Rules are numbered
 * from 1.
 */
#include "cgroup.h"
#include "sock_ops.h"

#define SOL_TCP 6
#define TCP_CONGESTION 13
#define BPF_MAP_TYPE_LPM_TRIE 11

/*
 * The programs of nested cgroups run from the inside out, on one context whose
 * reply these callbacks ignore. This value in it lets the innermost one win.
 */
#define CHOSEN 0x53594e43

/* Twice the depth of the deepest rule, since the root may be a container's. */
#define MAX_LEVELS 32

#define NO_RULE 0
#define EVERY_NETNS 0

/*
 * Paths are matched by an automaton that takes a step for each name. Units
 * have a state of their own, which lasts for as long as the names are slices.
 */
enum {
	STATE_DEAD,
	STATE_UNITS,
	STATE_ROOT
};

/* An entry that includes the name's NUL is exact; any other had a trailing '*'. */
struct name_key {
	u32 bits;
	u32 state;
	char name[252]; /* with the state, the most that a trie takes */
};

struct peer_key {
	u32 bits;
	u32 ipv4; /* keeps ::/0 from covering mapped addresses */
	u64 netns_cookie;
	__be32 address[4];
};

struct match {
	u32 rule;
	u32 length; /* of the name or prefix, to choose between two matches */
	u32 next_state;
};

struct choice {
	u64 id;
	char algorithm[16];
};

struct count {
	u64 chosen;
	u64 failed;
};

#define TABLE(name, kind, key_type, value_type) \
	struct { \
		__uint(type, BPF_MAP_TYPE_##kind); \
		__uint(map_flags, BPF_F_NO_PREALLOC); \
		__uint(max_entries, 16384); \
		__type(key, key_type); \
		__type(value, value_type); \
	} name SEC(".maps")

TABLE(names, LPM_TRIE, struct name_key, struct match);
TABLE(peers, LPM_TRIE, struct peer_key, struct match);
TABLE(cgroup_ids, HASH, u64, u32);
TABLE(choices, HASH, u32, struct choice);
TABLE(counts, HASH, u64, struct count);

/* The verifier drops what these turn off, so a kernel needs only what is used. */
const volatile bool by_name, by_id, by_peer;
/* The cgroup that the program is attached to, and the rule for all of it. */
const volatile u64 root_id;
const volatile u32 root_rule;

static inline struct match find_name(struct name_key *key, u32 state)
{
	struct match *match;

	key->state = state;
	match = bpf_map_lookup_elem(&names, key);
	return match ? *match : (struct match){};
}

/* The size counts the NUL. */
static inline bool is_slice(const char *name, long size)
{
	static const char suffix[] = ".slice";
	char end[sizeof(suffix)];

	return size > (long)sizeof(end) &&
	       !bpf_probe_read_kernel(end, sizeof(end), name + size - sizeof(end)) &&
	       !bpf_strncmp(end, sizeof(end), suffix);
}

/* Walks down from the root. A deeper rule overrules one above it. */
static inline u32 match_names(struct cgroup *cgroup)
{
	struct name_key key = { .bits = 8 * (sizeof(key) - sizeof(key.bits)) };
	struct match path = {}, unit;
	bool in_slices = false;
	u32 rule = NO_RULE;

	for (int level = 0; level < MAX_LEVELS && level <= cgroup->level; level++) {
		struct kernfs_node *node = ancestor_at(cgroup, level);
		const char *name;
		long size;

		if (BPF_CORE_READ(node, id) == root_id) {
			path.next_state = STATE_ROOT;
			in_slices = true;
			continue;
		}
		if (path.next_state == STATE_DEAD && !in_slices)
			continue;

		name = BPF_CORE_READ(node, name);
		size = bpf_probe_read_kernel_str(key.name, sizeof(key.name), name);
		path = find_name(&key, path.next_state);
		rule = path.rule ?: rule;
		if (in_slices) {
			unit = find_name(&key, STATE_UNITS);
			rule = unit.length > path.length ? unit.rule : rule;
			in_slices = is_slice(name, size);
		}
	}
	return rule;
}

/* For a kernel that hides the names, as under lockdown. It knows only cgroups that existed. */
static inline u32 match_ids(struct cgroup *cgroup)
{
	for (int i = 0; i < MAX_LEVELS; i++) {
		u64 id = cgroup->kn->id;
		u32 *rule = bpf_map_lookup_elem(&cgroup_ids, &id);

		if (rule)
			return *rule;
		if (id == root_id)
			break;
		cgroup = cgroup->self.parent->cgroup;
	}
	return NO_RULE;
}

/* The longest prefix wins, and of two equal ones that of the socket's own namespace. */
static inline u32 match_peer(struct bpf_sock_ops *ops, const struct sock_common *sk)
{
	struct peer_key key = {
		.bits = 8 * (sizeof(key) - sizeof(key.bits)),
		.netns_cookie = EVERY_NETNS,
		.address = { 0, 0, bpf_htonl(0xffff), sk->skc_daddr },
	};
	const struct match *every, *own;

	if (bpf_core_field_exists(sk->skc_v6_daddr) && sk->skc_family == AF_INET6) {
		key.address[0] = sk->skc_v6_daddr.in6_u.u6_addr32[0];
		key.address[1] = sk->skc_v6_daddr.in6_u.u6_addr32[1];
		key.address[2] = sk->skc_v6_daddr.in6_u.u6_addr32[2];
		key.address[3] = sk->skc_v6_daddr.in6_u.u6_addr32[3];
	}
	key.ipv4 = !key.address[0] && !key.address[1] && key.address[2] == bpf_htonl(0xffff);

	every = bpf_map_lookup_elem(&peers, &key);
	key.netns_cookie = bpf_get_netns_cookie(ops);
	own = bpf_map_lookup_elem(&peers, &key);
	if (own && (!every || own->length >= every->length))
		return own->rule;
	return every ? every->rule : NO_RULE;
}

static inline u32 find_rule(struct bpf_sock_ops *ops)
{
	struct bpf_sock *full = ops->sk;
	struct sock *sk = full ? (struct sock *)bpf_skc_to_tcp_sock(full) : NULL;
	u32 rule = NO_RULE;

	if (!sk)
		return NO_RULE;
	if (by_name)
		rule = match_names(cgroup_of(sk));
	else if (by_id)
		rule = match_ids(cgroup_of(sk));
	if (rule == NO_RULE)
		rule = root_rule;
	if (rule == NO_RULE && by_peer)
		rule = match_peer(ops, &sk->__sk_common);
	return rule;
}

SEC("sockops")
int synctcp_rule(struct bpf_sock_ops *ops)
{
	struct choice *choice;
	struct count *count;
	long err;
	u32 rule;

	if (ops->op != BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB &&
	    ops->op != BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB)
		return 1;
	if (ops->args[0] == CHOSEN)
		return 1;

	rule = find_rule(ops);
	choice = bpf_map_lookup_elem(&choices, &rule);
	if (!choice)
		return 1;
	err = bpf_setsockopt(ops, SOL_TCP, TCP_CONGESTION, choice->algorithm,
			     sizeof(choice->algorithm));
	if (!err)
		ops->args[0] = CHOSEN;

	count = bpf_map_lookup_elem(&counts, &choice->id);
	if (count)
		__sync_fetch_and_add(err ? &count->failed : &count->chosen, 1);
	return 1;
}
