#pragma once

// All of RFB. To compile less, include only the role that you need.

#include "proto/rfb/client.hpp"
#include "proto/rfb/clipboard_text.hpp"
#include "proto/rfb/observer.hpp"
#include "proto/rfb/server.hpp"
#include "proto/rfb/update_writer.hpp"
#include "proto/wire/inspect.hpp"
