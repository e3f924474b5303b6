#pragma once

#include <string>

#include "reference_server/screen/frame.hpp"

namespace deskproto::server::selkies {

/// The cursor as a PNG with alpha, in Base64. Empty for a hidden one.
std::string cursor_png(const screen::Cursor& cursor);

}  // namespace deskproto::server::selkies
