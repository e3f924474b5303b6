#pragma once

#include <cstdint>
#include <string_view>

#include "conformance/protocols/rfb/server_cases/viewer.hpp"

namespace deskproto::rfb::server_cases {

/// Skips the case unless the server has Extended Clipboard, and takes text and these actions.
void negotiate_clipboard(Visitor& viewer, std::uint8_t actions);
/// `text` is short, and has its final NUL.
void provide_text(Visitor& viewer, std::string_view text);

}  // namespace deskproto::rfb::server_cases
