#pragma once

// RDP events and errors as lines of text, for the tests and the fuzzers.

#include <cstdint>
#include <string>
#include <string_view>

#include "proto/rdp.hpp"

namespace deskproto::testing {

struct RdpPrinter {
  void add(std::string_view name, const std::string& value) {
    line.append(" ").append(name).append("=").append(value);
  }
  void value(std::string_view name, std::int64_t number) { add(name, std::to_string(number)); }
  void value(std::string_view name, proto::Text text) { add(name, std::string{text.view()}); }
  void value(std::string_view name, proto::Bytes bytes) {
    unsigned sum = 0;
    for (const std::uint8_t byte : bytes) sum += byte;
    add(name, std::to_string(bytes.size()) + "#" + std::to_string(sum));
  }
  void value(std::string_view name, const proto::Piece& piece) { value(name, piece.data); }
  void enumerator(std::string_view name, std::int64_t number, std::string_view label) {
    label.empty() ? value(name, number) : add(name, std::string{label});
  }
  void open_list(std::string_view /*name*/) {}
  void close_list() {}
  void open_object(std::string_view /*name*/) {}
  void close_object() {}

  std::string line;
};

/// Such as "LockKeys locks=2". Bytes show as their count and their sum.
inline std::string line_of(const proto::rdp::Event& event) {
  RdpPrinter printer;
  std::visit(
      [&](const auto& message) {
        printer.line = message.name;
        proto::wire::inspect(message, printer);
      },
      event);
  return printer.line;
}

/// Such as "refused, ClientInfo, password=0", or empty for no error.
inline std::string line_of(const proto::Error& error) {
  if (!error) return {};
  RdpPrinter printer{std::string{name_of(error.cause)}};
  printer.line.append(", ").append(error.message).append(",");
  printer.value(error.field, error.value);
  return printer.line;
}

}  // namespace deskproto::testing
