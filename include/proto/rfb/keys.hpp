#pragma once

// From text and from names of keys to X keysyms, which are what `KeyEvent` carries.

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "proto/utf8.hpp"
#include "proto/wire/result.hpp"

namespace proto::rfb {

struct NamedKey {
  std::string_view name;
  std::uint32_t keysym;
};

/// Besides these there are `f1` to `f24`, and `kp0` to `kp9` on the keypad.
inline constexpr auto named_keys = std::to_array<NamedKey>(
    {{"shift", 0xFFE1},   {"lshift", 0xFFE1},   {"rshift", 0xFFE2},    {"ctrl", 0xFFE3},
     {"control", 0xFFE3}, {"lctrl", 0xFFE3},    {"rctrl", 0xFFE4},     {"alt", 0xFFE9},
     {"lalt", 0xFFE9},    {"ralt", 0xFFEA},     {"altgr", 0xFE03},     {"meta", 0xFFE7},
     {"super", 0xFFEB},   {"win", 0xFFEB},      {"rsuper", 0xFFEC},    {"menu", 0xFF67},
     {"enter", 0xFF0D},   {"return", 0xFF0D},   {"tab", 0xFF09},       {"esc", 0xFF1B},
     {"escape", 0xFF1B},  {"space", ' '},       {"backspace", 0xFF08}, {"bsp", 0xFF08},
     {"del", 0xFFFF},     {"delete", 0xFFFF},   {"ins", 0xFF63},       {"insert", 0xFF63},
     {"home", 0xFF50},    {"end", 0xFF57},      {"pgup", 0xFF55},      {"pageup", 0xFF55},
     {"pgdn", 0xFF56},    {"pagedown", 0xFF56}, {"left", 0xFF51},      {"up", 0xFF52},
     {"right", 0xFF53},   {"down", 0xFF54},     {"print", 0xFF61},     {"sysrq", 0xFF15},
     {"pause", 0xFF13},   {"capslock", 0xFFE5}, {"numlock", 0xFF7F},   {"scrolllock", 0xFF14},
     {"kpenter", 0xFF8D}, {"minus", '-'},       {"plus", '+'},         {"slash", '/'}});

/// Keys that are pressed in this order, and released in the opposite one.
class KeyCombination {
 public:
  static constexpr std::size_t most_keys = 8;

  constexpr std::span<const std::uint32_t> keysyms() const noexcept {
    return {keysyms_.data(), count_};
  }

  /// The keys for the first character of `text`. The result's `size()` is the bytes that it took.
  /// A line's end, in any form, is Enter. Other controls than Tab and Backspace are an error.
  static constexpr Result<KeyCombination> for_first_character(Bytes text) noexcept {
    const Result<std::uint32_t> keysym = first_keysym(text);
    if (!keysym) return keysym.error();
    KeyCombination keys;
    if (needs_shift(*keysym)) keys.add(shift);
    keys.add(*keysym);
    return {keys, keysym.size()};
  }

  /// Reads such as `ctrl-alt-del`, `Ctrl+C` or `f5`. A key is a name from `named_keys` in any case,
  /// one character, or a keysym such as `0xff0d`. An error's `offset` is where the bad key starts.
  static Result<KeyCombination> parse(std::string_view text) noexcept {
    KeyCombination keys;
    for (std::size_t start = 0;;) {
      // A separator can itself be the key, as in `ctrl--`.
      const std::size_t end = text.find_first_of("-+", start + 1);
      const std::optional<std::uint32_t> keysym = key_named(text.substr(start, end - start));
      if (!keysym) return Error{Cause::invalid_value, "key", "name", 0, start};
      if (keys.count_ + 2 > most_keys) return Error{Cause::over_limit, "key", "count", 0, start};
      keys.add_as_meant(*keysym);
      if (end == std::string_view::npos) return {keys, text.size()};
      start = end + 1;
    }
  }

 private:
  static constexpr std::uint32_t shift = 0xFFE1;
  // QEMU turns a keysym into a key of a US keyboard, and leaves Shift to us. X servers adjust it.
  static constexpr std::string_view unshifted = "`1234567890-=[]\\;',./";
  static constexpr std::string_view shifted = "~!@#$%^&*()_+{}|:\"<>?";

  static constexpr bool is_upper(std::uint32_t key) noexcept { return key >= 'A' && key <= 'Z'; }
  static constexpr std::uint32_t lower(std::uint32_t key) noexcept {
    return is_upper(key) ? key - 'A' + 'a' : key;
  }
  static constexpr std::size_t place_in(std::string_view keys, std::uint32_t key) noexcept {
    return key < 0x80 ? keys.find(static_cast<char>(key)) : std::string_view::npos;
  }
  static constexpr bool needs_shift(std::uint32_t key) noexcept {
    return is_upper(key) || place_in(shifted, key) != std::string_view::npos;
  }

  constexpr void add(std::uint32_t keysym) noexcept { keysyms_[count_++] = keysym; }

  /// A keysym says what is typed, so `shift-a` must send `A`; and `Ctrl-C` means no Shift.
  constexpr void add_as_meant(std::uint32_t key) noexcept {
    bool has_shift = false;
    for (const std::uint32_t held : keysyms()) has_shift |= held == shift || held == shift + 1;
    if (count_ > 0) key = lower(key);
    if (!has_shift) {
      if (needs_shift(key)) add(shift);
    } else if (key >= 'a' && key <= 'z') {
      key = key - 'a' + 'A';
    } else if (const std::size_t place = place_in(unshifted, key); place < shifted.size()) {
      key = static_cast<std::uint8_t>(shifted[place]);
    }
    add(key);
  }

  static constexpr Result<std::uint32_t> first_keysym(Bytes text) noexcept {
    Utf8Validator validator;
    std::uint32_t character = 0;
    std::size_t size = 0;
    do {
      if (size == text.size() || !validator.accept(text[size])) {
        return Error{Cause::invalid_value, "text", "UTF-8"};
      }
      const unsigned byte = text[size];
      const unsigned lead_mask = byte < 0x80   ? 0x7F
                                 : byte < 0xE0 ? 0x1F
                                 : byte < 0xF0 ? 0x0F
                                               : 0x07;
      character = size++ == 0 ? byte & lead_mask : character << 6 | (byte & 0x3F);
    } while (!validator.complete());

    if (character == '\r' && text.size() > 1 && text[1] == '\n') ++size;
    if (character == '\n') character = '\r';
    if (character == '\r' || character == '\t' || character == '\b')
      return {0xFF00 | character, size};
    if (character < 0x20 || (character >= 0x7F && character < 0xA0)) {
      return Error{Cause::invalid_value, "text", "control character", character};
    }
    return {character < 0x100 ? character : 0x0100'0000 | character, size};
  }

  static constexpr bool starts_with(std::string_view text, std::string_view lower_case) noexcept {
    bool same = text.size() >= lower_case.size();
    for (std::size_t i = 0; same && i < lower_case.size(); ++i) {
      same = lower(static_cast<std::uint8_t>(text[i])) == static_cast<std::uint8_t>(lower_case[i]);
    }
    return same;
  }

  static constexpr std::optional<std::uint32_t> number_after(std::string_view prefix,
                                                             std::string_view name,
                                                             std::uint32_t base) noexcept {
    if (!starts_with(name, prefix)) return std::nullopt;
    name.remove_prefix(prefix.size());
    if (name.empty() || name.size() > 8) return std::nullopt;
    std::uint32_t number = 0;
    for (const char letter : name) {
      const std::size_t digit =
          place_in("0123456789abcdef", lower(static_cast<std::uint8_t>(letter)));
      if (digit >= base) return std::nullopt;
      number = number * base + static_cast<std::uint32_t>(digit);
    }
    return number;
  }

  static std::optional<std::uint32_t> key_named(std::string_view name) noexcept {
    if (const auto one = first_keysym(as_bytes(name)); one && one.size() == name.size())
      return *one;
    for (const NamedKey& key : named_keys) {
      if (name.size() == key.name.size() && starts_with(name, key.name)) return key.keysym;
    }
    if (const auto number = number_after("f", name, 10); number >= 1U && number <= 24U) {
      return 0xFFBD + *number;
    }
    if (const auto digit = number_after("kp", name, 10); digit && *digit <= 9)
      return 0xFFB0 + *digit;
    const auto keysym = number_after("0x", name, 16);
    return keysym > 0U ? keysym : std::nullopt;
  }

  std::array<std::uint32_t, most_keys> keysyms_{};
  std::size_t count_ = 0;
};

/// Whether all of `text` can be typed. An error's `offset` is where the bad character starts.
constexpr Result<void> check_typable(Bytes text) noexcept {
  for (std::size_t offset = 0; offset < text.size();) {
    const auto keys = KeyCombination::for_first_character(text.subspan(offset));
    if (Error error = keys.error()) {
      error.offset = offset;
      return error;
    }
    offset += keys.size();
  }
  return {};
}

}  // namespace proto::rfb
