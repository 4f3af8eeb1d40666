// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

#include "kernel.h"
#include "synctcp_apart.h"

#define CC_ALGORITHM synctcp
#define CC_LIST(name) SYNCTCP_##name
#include "adapter.h"
