#pragma once

#include <cstdint>

namespace deskproto::server::input {

/// XKB's name for the key with this XT scancode (an E0 prefix is bit 7), or null. Names hold
/// across X servers, where keycodes do not.
const char* key_name_of_scancode(std::uint32_t xt_code);

}  // namespace deskproto::server::input
