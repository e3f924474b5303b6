#pragma once

// The three dialects of comma-separated messages: the document's, upstream's and vnrit's.

#include "proto/selkies/document.hpp"
#include "proto/selkies/key_codes.hpp"
#include "proto/selkies/session.hpp"
#include "proto/selkies/upstream.hpp"
#include "proto/selkies/vnrit.hpp"
