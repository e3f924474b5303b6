#pragma once

#include "proto/adapters/failure.hpp"

namespace deskproto {

/// Why a program cannot go on, as one line for its user that names the cause and the cure.
using proto::adapters::Failure;

}  // namespace deskproto
