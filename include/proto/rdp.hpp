#pragma once

// As much of RDP (MS-RDPBCGR) as carries a picture, input and channels such as RDPSND. The
// protocols of three further channels are in proto/rdp/channels.

#include "proto/rdp/bitmap.hpp"
#include "proto/rdp/client.hpp"
#include "proto/rdp/observer.hpp"
#include "proto/rdp/server.hpp"
#include "proto/wire/inspect.hpp"
