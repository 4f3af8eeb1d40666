// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

#include "kernel.h"

/* Verified once, on its own, as in synctcp_apart.h. */
#define CC_APART(function) function##_apart
__noinline u32 ctcp_power_apart(u32 win);

#include "../cc/ctcp/ctcp.h"

__noinline u32 ctcp_power_apart(u32 win)
{
	return ctcp_power(win);
}

#define CC_ALGORITHM ctcp
#define CC_LIST(name) CTCP_##name
#include "adapter.h"
