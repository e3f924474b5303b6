#pragma once

#include "proto/selkies/document.hpp"
#include "proto/selkies/key_codes.hpp"
#include "proto/selkies/session.hpp"
#include "proto/selkies/upstream.hpp"
#include "proto/selkies/vnrit.hpp"
