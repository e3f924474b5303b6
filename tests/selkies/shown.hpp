#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>

#include "proto/selkies/codec.hpp"
#include "proto/wire/inspect.hpp"

namespace deskproto::testing {

/// Puts a message on one line, such as `PointerMove x=1 y=2`.
struct LinePrinter {
  std::string line;

  void add(std::string_view name, std::string_view text) {
    line.append(" ").append(name).append("=").append(text);
  }
  void value(std::string_view name, bool flag) { add(name, flag ? "true" : "false"); }
  void value(std::string_view name, std::int64_t number) { add(name, std::to_string(number)); }
  void value(std::string_view name, proto::Text text) { add(name, text.view()); }
  void value(std::string_view name, proto::Bytes bytes) { add(name, proto::as_text(bytes)); }
  void enumerator(std::string_view name, std::int64_t /*number*/, std::string_view label) {
    add(name, label);
  }
  void open_list(std::string_view /*name*/) {}
  void close_list() {}
  void open_object(std::string_view /*name*/) {}
  void close_object() {}
};

template <class M>
std::string shown(const M& message) {
  LinePrinter printer{std::string{M::name}};
  proto::wire::inspect(message, printer);
  return printer.line;
}

/// A fault is `MESSAGE/FIELD: CAUSE`.
template <class... Types>
std::string shown(const proto::Result<std::variant<Types...>>& result) {
  if (result) return std::visit([](const auto& message) { return shown(message); }, *result);
  const proto::Error& error = result.error();
  return std::string{error.message}
      .append("/")
      .append(error.field)
      .append(": ")
      .append(name_of(error.cause));
}

inline proto::selkies::RawMessage text(std::string_view line) {
  return proto::selkies::RawMessage::text(line);
}

inline proto::selkies::RawMessage binary(std::string_view bytes) {
  return {proto::selkies::Form::binary, proto::as_bytes(bytes)};
}

}  // namespace deskproto::testing
