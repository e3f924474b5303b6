#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <type_traits>

#include "proto/http/head.hpp"
#include "proto/wire/result.hpp"

namespace proto::http {

inline constexpr std::uint32_t default_head_limit = 16 * 1024;

namespace detail {

constexpr bool is_digit(char c) noexcept { return c >= '0' && c <= '9'; }

constexpr bool read_version(std::string_view text, int& minor) noexcept {
  if (text.size() != 8 || !text.starts_with("HTTP/1.") || !is_digit(text.back())) return false;
  minor = text.back() - '0';
  return true;
}

// Both give the name of the field at fault, or nothing.

constexpr std::string_view read_start_line(std::string_view line, Request& request) noexcept {
  request.method = take_until(line, ' ');
  request.target = take_until(line, ' ');
  if (!is_token(request.method)) return "method";
  if (!is_target(request.target)) return "target";
  return read_version(line, request.minor_version) ? "" : "HTTP version";
}

constexpr std::string_view read_start_line(std::string_view line, Response& response) noexcept {
  if (!read_version(take_until(line, ' '), response.minor_version)) return "HTTP version";
  const std::string_view digits = take_until(line, ' ');
  if (digits.size() != 3 || !std::ranges::all_of(digits, is_digit)) return "status";
  response.status = (digits[0] - '0') * 100 + (digits[1] - '0') * 10 + (digits[2] - '0');
  response.reason = line;
  return {};
}

}  // namespace detail

/// Finds one `Request` or `Response`. After `need_more`, call it again with the same bytes and
/// more: it goes on from where it stopped. After a success it is ready for the next head.
template <class Head>
class HeadParser {
 public:
  constexpr explicit HeadParser(std::uint32_t limit = default_head_limit) noexcept
      : limit_{limit} {}

  Result<Head> parse(Bytes input) noexcept { return parse(as_text(input)); }

  constexpr Result<Head> parse(std::string_view input) noexcept {
    for (; scanned_ < input.size() && scanned_ < limit_; ++scanned_) {
      const char c = input[scanned_];
      const bool after_return = scanned_ > 0 && input[scanned_ - 1] == '\r';
      if (c != '\n') {
        // This also turns away TLS and other binary protocols at their first byte.
        if (after_return || (c != '\r' && is_control(c))) {
          return Error{Cause::invalid_value, Head::name, "character", static_cast<std::uint8_t>(c),
                       scanned_};
        }
        continue;
      }
      const auto line = input.substr(line_, scanned_ - line_ - (after_return ? 1 : 0));
      if (line.empty() && headers_ > 0) return finish(input);
      if (const std::string_view fault = check(line); !fault.empty()) {
        return Error{Cause::invalid_value, Head::name, fault, 0, line_};
      }
      line_ = scanned_ + 1;
    }
    const auto wanted = static_cast<std::int64_t>(scanned_) + 1;
    if (scanned_ == limit_) return Error{Cause::over_limit, Head::name, "size", wanted};
    return Error{Cause::need_more, Head::name, {}, wanted};
  }

 private:
  constexpr std::string_view check(std::string_view line) noexcept {
    if (headers_ > 0) {
      const std::size_t colon = line.find(':');
      const bool named = colon != std::string_view::npos && is_token(line.substr(0, colon));
      return named ? "" : "header name";
    }
    if (line.empty() && std::is_same_v<Head, Request>) return {};  // Left by an earlier request.
    start_line_ = line_;
    start_line_size_ = line.size();
    headers_ = scanned_ + 1;
    Head head;
    return detail::read_start_line(line, head);
  }

  constexpr Result<Head> finish(std::string_view input) noexcept {
    Head head;
    detail::read_start_line(input.substr(start_line_, start_line_size_), head);
    head.headers = Headers{input.substr(headers_, line_ - headers_)};
    const std::size_t size = scanned_ + 1;
    *this = HeadParser{limit_};
    return {head, size};
  }

  std::uint32_t limit_;
  // Offsets, because the input may move between calls.
  std::size_t scanned_ = 0;
  std::size_t line_ = 0;
  std::size_t start_line_ = 0;
  std::size_t start_line_size_ = 0;
  std::size_t headers_ = 0;
};

}  // namespace proto::http
