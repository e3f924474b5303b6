#pragma once

#include <string>
#include <string_view>

namespace deskproto {

/// `text` made safe for one line of a terminal, and valid as UTF-8. Control characters, marks that
/// reorder or break a line, and bytes that are not UTF-8 become escapes such as `\n` and `\x1b`.
std::string printable(std::string_view text);

}  // namespace deskproto
