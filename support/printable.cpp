#include "support/printable.hpp"

#include <fmt/format.h>

#include "proto/utf8.hpp"

namespace deskproto {
namespace {

/// The character that `text` starts with, or nothing if that is not UTF-8.
std::string_view first_character(std::string_view text) {
  proto::Utf8Validator validator;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (!validator.accept(static_cast<std::uint8_t>(text[i]))) break;
    if (validator.complete()) return text.substr(0, i + 1);
  }
  return {};
}

bool is_harmless(std::string_view character) {
  // UTF-8 sorts as its code points do.
  const auto within = [character](std::string_view first, std::string_view last) {
    return character >= first && character <= last;
  };
  constexpr char line_separator[] = {'\xe2', '\x80', '\xa8', 0};
  constexpr char last_override[] = {'\xe2', '\x80', '\xae', 0};
  constexpr char first_isolate[] = {'\xe2', '\x81', '\xa6', 0};
  constexpr char last_isolate[] = {'\xe2', '\x81', '\xa9', 0};
  return character >= " " && !within("\x7f", "\xc2\x9f") &&
         !within(line_separator, last_override) && !within(first_isolate, last_isolate);
}

std::string escape(char byte) {
  switch (byte) {
    case '\n': return "\\n";
    case '\r': return "\\r";
    case '\t': return "\\t";
    default: return fmt::format("\\x{:02x}", static_cast<unsigned char>(byte));
  }
}

}  // namespace

std::string printable(std::string_view text) {
  std::string result;
  result.reserve(text.size());
  while (!text.empty()) {
    if (const std::string_view character = first_character(text); is_harmless(character)) {
      result += character;
      text.remove_prefix(character.size());
    } else {
      result += escape(text.front());
      text.remove_prefix(1);
    }
  }
  return result;
}

}  // namespace deskproto
