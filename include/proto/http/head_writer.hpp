#pragma once

#include <span>
#include <string_view>

#include "proto/http/head.hpp"
#include "proto/wire/writer.hpp"

namespace proto::http {

/// Empty for a status that has no phrase here.
constexpr std::string_view reason_phrase(int status) noexcept {
  switch (status) {
    case 101: return "Switching Protocols";
    case 200: return "OK";
    case 301: return "Moved Permanently";
    case 307: return "Temporary Redirect";
    case 400: return "Bad Request";
    case 401: return "Unauthorized";
    case 403: return "Forbidden";
    case 404: return "Not Found";
    case 405: return "Method Not Allowed";
    case 426: return "Upgrade Required";
    case 429: return "Too Many Requests";
    case 431: return "Request Header Fields Too Large";
    case 500: return "Internal Server Error";
    case 501: return "Not Implemented";
    case 503: return "Service Unavailable";
    default: return {};
  }
}

/// Writes one head: a start line, headers, and `finish`. Text that could begin another line or
/// field is refused, so a value cannot inject a header.
class HeadWriter {
 public:
  constexpr explicit HeadWriter(MutableBytes buffer) noexcept : out_{buffer} {}

  constexpr void request(std::string_view method, std::string_view target) noexcept {
    message_ = Request::name;
    require(is_token(method), "method");
    require(is_target(target), "target");
    put(method, " ", target, " HTTP/1.1\r\n");
  }

  constexpr void response(int status) noexcept {
    message_ = Response::name;
    require(status >= 100 && status <= 999, "status");
    put("HTTP/1.1 ");
    for (const int unit : {100, 10, 1}) out_.write(wire::u8, '0' + status / unit % 10);
    put(" ", reason_phrase(status), "\r\n");
  }

  constexpr void header(std::string_view name, std::string_view value) noexcept {
    require(is_token(name), "header name");
    require(std::ranges::none_of(value, is_control), "header value");
    put(name, ": ", value, "\r\n");
  }

  constexpr void headers(std::span<const Header> list) noexcept {
    for (const Header& each : list) header(each.name, each.value);
  }

  constexpr Result<MutableBytes> finish() noexcept {
    put("\r\n");
    if (error_) return error_;
    return out_.result();
  }

 private:
  constexpr void put(const auto&... texts) noexcept {
    for (const std::string_view text : {std::string_view{texts}...}) {
      for (const char c : text) out_.write(wire::u8, c);
    }
  }

  constexpr void require(bool condition, std::string_view field) noexcept {
    if (!condition && !error_) error_ = {Cause::invalid_value, message_, field, 0, out_.size()};
  }

  wire::Writer out_;
  std::string_view message_;
  Error error_;
};

}  // namespace proto::http
