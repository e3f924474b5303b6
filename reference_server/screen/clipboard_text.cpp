#include "reference_server/screen/clipboard_text.hpp"

#include <array>
#include <bit>
#include <cstdint>

#include "support/log.hpp"

namespace deskproto::server::screen {
namespace {

struct Character {
  std::uint32_t code = 0;
  std::size_t length = 0;  ///< 0 if the bytes are not UTF-8.
};

Character first_character(std::string_view text) {
  constexpr std::array<std::uint32_t, 5> lowest_of_length{0, 0, 0x80, 0x800, 0x10000};
  const auto lead = static_cast<std::uint8_t>(text.front());
  const auto length = static_cast<std::size_t>(std::countl_one(lead));
  if (length == 0) return {lead, 1};
  if (length == 1 || length > 4 || length > text.size()) return {};
  std::uint32_t code = lead & (0x7FU >> length);
  for (const char next : text.substr(1, length - 1)) {
    if ((next & 0xC0) != 0x80) return {};
    code = code << 6 | (next & 0x3F);
  }
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  if (code < lowest_of_length[length] || code > 0x10FFFF || surrogate) return {};
  return {code, length};
}

void append_latin1(std::string& utf8, char character) {
  const auto code = static_cast<std::uint8_t>(character);
  if (code < 0x80) {
    utf8 += character;
  } else {
    utf8 += static_cast<char>(0xC0 | code >> 6);
    utf8 += static_cast<char>(0x80 | (code & 0x3F));
  }
}

}  // namespace

std::string clean_utf8(std::string_view text) {
  std::string clean;
  clean.reserve(text.size());
  // Most text needs no change, so good stretches are copied whole.
  std::size_t good = 0;
  while (good < text.size()) {
    const std::string_view rest = text.substr(good);
    const Character next = first_character(rest);
    if (next.code != 0 && !(next.code == '\r' && rest.starts_with("\r\n"))) {
      good += next.length;
      continue;
    }
    clean += text.substr(0, good);
    if (next.length == 0) append_latin1(clean, rest.front());
    text = rest.substr(1);
    good = 0;
  }
  clean += text;
  return clean;
}

std::shared_ptr<const std::string> text_to_offer(std::string_view text, std::size_t limit) {
  auto cleaned = std::make_shared<std::string>(clean_utf8(text));
  if (cleaned->size() <= limit) return cleaned;
  log::warn("dropped a viewer's text: it is over the clipboard limit of {} bytes", limit);
  return nullptr;
}

std::string latin1_to_utf8(std::string_view latin1) {
  std::string utf8;
  for (const char character : latin1) append_latin1(utf8, character);
  return utf8;
}

std::string utf8_to_latin1(std::string_view utf8) {
  std::string latin1;
  while (!utf8.empty()) {
    const Character next = first_character(utf8);
    latin1 += next.length != 0 && next.code <= 0xFF ? static_cast<char>(next.code) : '?';
    utf8.remove_prefix(next.length != 0 ? next.length : 1);
  }
  return latin1;
}

}  // namespace deskproto::server::screen
