#pragma once

// How the fields of text messages are spelt. A spelling has `read(text, value)`, which gets the
// whole field and says whether it is valid, and `write(out, value)`, which says the same.

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <type_traits>
#include <utility>

#include "proto/selkies/values.hpp"
#include "proto/utf8.hpp"

namespace proto::selkies::csv {

constexpr bool starts_with(Bytes text, std::string_view prefix) noexcept {
  return text.size() >= prefix.size() && std::equal(prefix.begin(), prefix.end(), text.begin());
}

constexpr bool equals(Bytes text, std::string_view other) noexcept {
  return text.size() == other.size() && starts_with(text, other);
}

constexpr void write_ascii(wire::Writer& out, std::string_view text) noexcept {
  for (const char letter : text) out.write(wire::u8, letter);
}

/// The part of `text` before the first `mark`, or all of it.
constexpr Bytes before(Bytes text, char mark) noexcept {
  return text.first(
      static_cast<std::size_t>(std::find(text.begin(), text.end(), mark) - text.begin()));
}

/// Where a field lies in its message.
struct Placement {
  char lead = ',';        ///< What comes before it, or 0 for nothing.
  char stop = ',';        ///< What ends it, or 0 if it runs to the end of the message.
  bool optional = false;  ///< Left out, with its lead, when empty.
};

/// A decimal integer within the range of its member. A bool is 0 or 1.
struct Number : Placement {
  template <class V>
  static constexpr bool read(Bytes text, V& value) noexcept {
    return !text.empty() && read_start(text, value) == text.size();
  }
  /// The size of the number that `text` starts with, or 0.
  template <class V>
  static constexpr std::size_t read_start(Bytes text, V& value) noexcept {
    const std::size_t first = std::is_signed_v<V> && !text.empty() && text[0] == '-' ? 1 : 0;
    std::size_t end = first;
    std::int64_t number = 0;
    for (; end < text.size() && text[end] >= '0' && text[end] <= '9'; ++end) {
      if (number > UINT32_MAX) return 0;
      number = number * 10 + (text[end] - '0');
    }
    if (first == 1) number = -number;
    value = static_cast<V>(number);
    return end > first && static_cast<std::int64_t>(value) == number ? end : 0;
  }
  template <class V>
  static constexpr bool write(wire::Writer& out, V value) noexcept {
    static_assert(sizeof value <= sizeof(std::uint32_t));
    Decimal{static_cast<std::int64_t>(value)}.write(out);
    return true;
  }
};

/// A finite number as JavaScript prints it. Fractional digits that do not fit are dropped.
struct Real : Placement {
  static constexpr bool read(Bytes text, Decimal& value) noexcept {
    const bool negative = starts_with(text, "-");
    if (negative) text = text.subspan(1);
    const Bytes mantissa = before(text, 'e');
    const std::size_t point = before(mantissa, '.').size();
    if (point == 0 || point + 1 == mantissa.size()) return false;

    std::int64_t digits = 0;
    int scale = 0;
    for (std::size_t i = 0; i < mantissa.size(); ++i) {
      if (i == point) continue;
      if (mantissa[i] < '0' || mantissa[i] > '9') return false;
      const bool kept = scale < Decimal::max_scale && append(digits, mantissa[i] - '0');
      if (!kept && i < point) return false;
      if (kept && i > point) ++scale;
    }
    if (mantissa.size() < text.size()) {
      Bytes power = text.subspan(mantissa.size() + 1);
      if (starts_with(power, "+")) power = power.subspan(1);
      std::int16_t exponent = 0;
      if (!Number::read(power, exponent)) return false;
      scale -= exponent;
    }
    for (; scale > Decimal::max_scale; --scale) digits /= 10;
    for (; scale < 0; ++scale) {
      if (!append(digits, 0)) return false;
    }
    value = {negative ? -digits : digits, static_cast<std::uint8_t>(scale)};
    return true;
  }
  static constexpr bool write(wire::Writer& out, Decimal value) noexcept {
    value.write(out);
    return value.scale <= Decimal::max_scale && value.digits > -too_large &&
           value.digits < too_large;
  }

 private:
  static constexpr std::int64_t too_large = 1'000'000'000'000'000'000;

  static constexpr bool append(std::int64_t& digits, int digit) noexcept {
    if (digits >= too_large / 10) return false;
    digits = digits * 10 + digit;
    return true;
  }
};

/// UTF-8. Nothing can be escaped, so it cannot hold what would end it.
struct Words : Placement {
  constexpr bool read(Bytes text, Text& value) const noexcept {
    value = Text{text};
    return allows(text);
  }
  constexpr bool write(wire::Writer& out, Text value) const noexcept {
    out.write(value.bytes());
    return allows(value.bytes());
  }

 private:
  constexpr bool allows(Bytes text) const noexcept {
    if (text.empty()) return optional;
    return is_utf8(text) && (stop == 0 || before(text, stop).size() == text.size());
  }
};

/// A JSON object, of which only the encoding and the opening brace are checked.
struct Json : Placement {
  static constexpr bool read(Bytes text, Text& value) noexcept {
    value = Text{text};
    return starts_with(text, "{") && is_utf8(text);
  }
  static constexpr bool write(wire::Writer& out, Text value) noexcept {
    out.write(value.bytes());
    return read(value.bytes(), value);
  }
};

struct Encoded : Placement {
  static constexpr bool read(Bytes text, Base64& value) noexcept {
    if (!base64::check(text)) return false;
    value = Base64::from_encoded(text);
    return true;
  }
  static constexpr bool write(wire::Writer& out, const Base64& value) noexcept {
    value.write_encoded(out);
    return true;
  }
};

/// An enumerator, by its `name_of`. The enumerators count from 0 with no gaps.
struct Named : Placement {
  template <class Enum>
  static constexpr bool read(Bytes text, Enum& value) noexcept {
    for (std::uint8_t i = 0; !name_of(Enum{i}).empty(); ++i) {
      value = Enum{i};
      if (equals(text, name_of(value))) return true;
    }
    return false;
  }
  template <class Enum>
  static constexpr bool write(wire::Writer& out, Enum value) noexcept {
    write_ascii(out, name_of(value));
    return !name_of(value).empty();
  }
};

inline constexpr Number number;
inline constexpr Number number_before_x{{.stop = 'x'}};
inline constexpr Number number_after_x{{.lead = 'x'}};
inline constexpr Number number_after_space{{.lead = ' '}};
inline constexpr Real real;
inline constexpr Words word;
inline constexpr Words optional_word{{.optional = true}};
inline constexpr Words remainder{{.stop = 0, .optional = true}};
inline constexpr Words remainder_after_space{{.lead = ' ', .stop = 0, .optional = true}};
inline constexpr Json json{{.stop = 0}};
inline constexpr Json bare_json{{.lead = 0, .stop = 0}};
inline constexpr Encoded encoded{{.stop = 0}};
inline constexpr Named named;

}  // namespace proto::selkies::csv
