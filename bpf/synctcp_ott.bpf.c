// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

#include "kernel.h"
#include "ott_apart.h"

#define CC_ALGORITHM synctcp_ott
#define CC_LIST(name) OTT_##name
#include "adapter.h"
