#pragma once

#include <string>

#include "reference_server/desktop/desktop.hpp"

namespace deskproto::selkies {

/// The cursor as a PNG with alpha, in Base64. Empty for a hidden one.
std::string cursor_png(const desktop::Cursor& cursor);

}  // namespace deskproto::selkies
