#pragma once

// A live WebM stream of one Opus track, as Replit audio carries it.

#include "proto/webm/reader.hpp"
#include "proto/webm/writer.hpp"
