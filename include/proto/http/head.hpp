#pragma once

// The heads of HTTP/1.1 requests and responses (RFC 9112), as views into the caller's bytes.

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <optional>
#include <string_view>

#include "proto/wire/bytes.hpp"

namespace proto::http {

/// For ASCII, whatever the locale.
constexpr bool equal_ignoring_case(std::string_view a, std::string_view b) noexcept {
  const auto lower = [](char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; };
  return std::ranges::equal(a, b, {}, lower, lower);
}

/// Whether `text` can be a method, a header's name or a subprotocol.
constexpr bool is_token(std::string_view text) noexcept {
  return !text.empty() && std::ranges::all_of(text, [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
           std::string_view{"!#$%&'*+-.^_`|~"}.find(c) != std::string_view::npos;
  });
}

/// A tab does not count.
constexpr bool is_control(char c) noexcept {
  return (static_cast<unsigned char>(c) < 0x20 && c != '\t') || c == 0x7F;
}

/// Whether `text` can be the target of a request.
constexpr bool is_target(std::string_view text) noexcept {
  return !text.empty() &&
         std::ranges::none_of(text, [](char c) { return is_control(c) || c == ' ' || c == '\t'; });
}

/// Without the spaces, tabs and carriage returns at either end.
constexpr std::string_view trim(std::string_view text) noexcept {
  constexpr std::string_view blanks = " \t\r";
  text.remove_prefix(std::min<std::size_t>(text.find_first_not_of(blanks), text.size()));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

/// Removes the text up to and including the first `separator`, and returns what came before it.
constexpr std::string_view take_until(std::string_view& text, char separator) noexcept {
  const std::string_view front = text.substr(0, text.find(separator));
  text.remove_prefix(std::min<std::size_t>(front.size() + 1, text.size()));
  return front;
}

struct Header {
  std::string_view name;
  std::string_view value;

  void describe(auto& io) const {
    io.show("name", Text{name});
    io.show("value", Text{value});
  }
};

/// The header lines of a parsed head. Names match in either case.
class Headers {
 public:
  class Iterator {
   public:
    using value_type = Header;
    using difference_type = std::ptrdiff_t;

    constexpr explicit Iterator(std::string_view lines) noexcept : lines_{lines} { ++*this; }
    constexpr Header operator*() const noexcept { return header_; }
    constexpr Iterator& operator++() noexcept {
      std::string_view line = take_until(lines_, '\n');
      header_.name = take_until(line, ':');
      header_.value = trim(line);
      return *this;
    }
    constexpr void operator++(int) noexcept { ++*this; }
    constexpr bool operator==(std::default_sentinel_t /*end*/) const noexcept {
      return header_.name.empty();
    }

   private:
    std::string_view lines_;
    Header header_;
  };

  constexpr Headers() = default;
  constexpr explicit Headers(std::string_view lines) noexcept : lines_{lines} {}

  constexpr Iterator begin() const noexcept { return Iterator{lines_}; }
  constexpr std::default_sentinel_t end() const noexcept { return {}; }

  /// The value of the first header of that name.
  constexpr std::optional<std::string_view> find(std::string_view name) const noexcept {
    for (const Header header : *this) {
      if (equal_ignoring_case(header.name, name)) return header.value;
    }
    return std::nullopt;
  }

  constexpr std::size_t count(std::string_view name) const noexcept {
    std::size_t found = 0;
    for (const Header header : *this) found += equal_ignoring_case(header.name, name) ? 1U : 0U;
    return found;
  }

  /// Whether `wanted` holds for an item of the comma-separated lists in the headers of that name.
  template <class Predicate>
  constexpr bool any_item(std::string_view name, Predicate wanted) const noexcept {
    for (Header header : *this) {
      if (!equal_ignoring_case(header.name, name)) continue;
      while (!header.value.empty()) {
        if (wanted(trim(take_until(header.value, ',')))) return true;
      }
    }
    return false;
  }

  /// Whether the headers of that name list `item`, in either case.
  constexpr bool lists(std::string_view name, std::string_view item) const noexcept {
    return any_item(name,
                    [item](std::string_view each) { return equal_ignoring_case(each, item); });
  }

 private:
  std::string_view lines_;
};

struct Request {
  std::string_view method;
  std::string_view target;
  int minor_version = 1;
  Headers headers;

  /// The target without its query, and without the scheme and host of an absolute one.
  constexpr std::string_view path() const noexcept {
    const std::string_view whole = target.substr(0, target.find('?'));
    const std::size_t scheme_end = whole.find("://");
    if (whole.starts_with('/') || scheme_end == std::string_view::npos) return whole;
    const std::size_t slash = whole.find('/', scheme_end + 3);
    return slash == std::string_view::npos ? "/" : whole.substr(slash);
  }

  constexpr std::string_view query() const noexcept {
    std::string_view rest = target;
    take_until(rest, '?');
    return rest;
  }

  static constexpr std::string_view name = "HttpRequest";
  void describe(auto& io) const {
    io.show("method", Text{method});
    io.show("target", Text{target});
    io.show("headers", headers);
  }
};

struct Response {
  int status = 0;
  std::string_view reason;
  int minor_version = 1;
  Headers headers;

  static constexpr std::string_view name = "HttpResponse";
  void describe(auto& io) const {
    io.show("status", status);
    io.show("reason", Text{reason});
    io.show("headers", headers);
  }
};

}  // namespace proto::http
