#pragma once

// RDP's audio output channel, as MS-RDPEA specifies it.

#include "proto/rdpsnd/conversation.hpp"
#include "proto/rdpsnd/format.hpp"
#include "proto/rdpsnd/messages.hpp"
#include "proto/rdpsnd/parse.hpp"
#include "proto/rdpsnd/session.hpp"
