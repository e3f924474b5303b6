#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "reference_server/desktop/desktop.hpp"

namespace deskproto::server {

/// Reads an X name such as `Super_L`, or a number in hexadecimal or decimal. Throws `Failure`.
std::uint32_t parse_keysym(const std::string& text);

/// The same desktop, whose controllers drop these keysyms, so that no front end lets them by.
std::unique_ptr<desktop::Desktop> block_keysyms(std::unique_ptr<desktop::Desktop> desktop,
                                                std::vector<std::uint32_t> keysyms);

}  // namespace deskproto::server
