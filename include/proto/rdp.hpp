#pragma once

// As much of RDP (MS-RDPBCGR) as carries a picture, input and static channels such as RDPSND.

#include "proto/rdp/bitmap.hpp"
#include "proto/rdp/client.hpp"
#include "proto/rdp/observer.hpp"
#include "proto/rdp/server.hpp"
#include "proto/wire/inspect.hpp"
