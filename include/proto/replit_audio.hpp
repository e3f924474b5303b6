#pragma once

// Replit's audio extension. RFB's sessions send and receive these messages by themselves.

#include "proto/replit_audio/conversation.hpp"
#include "proto/replit_audio/messages.hpp"
#include "proto/webm.hpp"
