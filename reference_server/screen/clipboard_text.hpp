#pragma once

#include <memory>
#include <string>
#include <string_view>

namespace deskproto::server::screen {

/// Valid UTF-8 with LF for CRLF and no NUL. A byte that is not UTF-8 is taken as Latin-1, which
/// is what the old programs that send such bytes mean.
std::string clean_utf8(std::string_view text);
/// A viewer's text, cleaned. Null, with a warning, if it is then over `limit` bytes.
std::shared_ptr<const std::string> text_to_offer(std::string_view text, std::size_t limit);
std::string latin1_to_utf8(std::string_view latin1);
/// `utf8` is valid. What Latin-1 lacks becomes a question mark.
std::string utf8_to_latin1(std::string_view utf8);

}  // namespace deskproto::server::screen
