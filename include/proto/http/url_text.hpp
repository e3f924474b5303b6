#pragma once

// Where a request carries named values, and how they are escaped.

#include <cstdint>
#include <optional>
#include <string_view>

#include "proto/http/head.hpp"
#include "proto/wire/writer.hpp"

namespace proto::http {

namespace detail {

constexpr std::optional<std::string_view> find_pair(std::string_view pairs, char separator,
                                                    std::string_view name) noexcept {
  while (!pairs.empty()) {
    std::string_view pair = trim(take_until(pairs, separator));
    if (take_until(pair, '=') == name) return pair;
  }
  return std::nullopt;
}

constexpr int hex_digit(char c) noexcept {
  if (c >= '0' && c <= '9') return c - '0';
  if (c >= 'a' && c <= 'f') return c - 'a' + 10;
  return c >= 'A' && c <= 'F' ? c - 'A' + 10 : -1;
}

}  // namespace detail

/// The first query parameter of that name, still escaped.
constexpr std::optional<std::string_view> query_parameter(const Request& request,
                                                          std::string_view name) noexcept {
  return detail::find_pair(request.query(), '&', name);
}

/// The first cookie of that name, without its quotes.
constexpr std::optional<std::string_view> cookie(const Request& request,
                                                 std::string_view name) noexcept {
  for (const Header header : request.headers) {
    if (!equal_ignoring_case(header.name, "Cookie")) continue;
    const auto value = detail::find_pair(header.value, ';', name);
    if (!value) continue;
    const bool quoted = value->size() >= 2 && value->starts_with('"') && value->ends_with('"');
    return quoted ? value->substr(1, value->size() - 2) : value;
  }
  return std::nullopt;
}

/// From the Authorization header. It views the request's bytes.
constexpr std::optional<std::string_view> bearer_token(const Request& request) noexcept {
  std::string_view value = request.headers.find("Authorization").value_or("");
  if (!equal_ignoring_case(take_until(value, ' '), "Bearer")) return std::nullopt;
  return trim(value);
}

/// Needs at most the size of `text`. As in browsers, a `%` that begins no escape stands for itself.
constexpr Result<MutableBytes> percent_decode(std::string_view text, MutableBytes buffer) noexcept {
  wire::Writer out{buffer};
  while (!text.empty()) {
    const bool escape = text.size() >= 3 && text[0] == '%' && detail::hex_digit(text[1]) >= 0 &&
                        detail::hex_digit(text[2]) >= 0;
    out.write(wire::u8,
              escape ? detail::hex_digit(text[1]) * 16 + detail::hex_digit(text[2]) : text[0]);
    text.remove_prefix(escape ? 3 : 1);
  }
  return out.result();
}

/// Escapes all but letters, digits and `-._~`. Needs at most three times the size of `text`.
constexpr Result<MutableBytes> percent_encode(std::string_view text, MutableBytes buffer) noexcept {
  constexpr std::string_view digits = "0123456789ABCDEF";
  wire::Writer out{buffer};
  for (const char c : text) {
    const auto byte = static_cast<std::uint8_t>(c);
    if ((c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '-' ||
        c == '.' || c == '_' || c == '~') {
      out.write(wire::u8, c);
    } else {
      for (const char part : {'%', digits[byte / 16U], digits[byte % 16U]}) {
        out.write(wire::u8, part);
      }
    }
  }
  return out.result();
}

}  // namespace proto::http
