#pragma once

#include <string>
#include <variant>

#include "proto/rdpsnd/messages.hpp"
#include "tests/rig/bytes.hpp"
#include "tests/selkies/shown.hpp"

namespace deskproto::testing {

struct HexLinePrinter : LinePrinter {
  using LinePrinter::value;
  void value(std::string_view name, proto::Bytes bytes) { add(name, to_hex(bytes)); }
};

/// Such as `WaveConfirm wTimeStamp=7 cConfirmedBlockNo=1`.
inline std::string summary(const proto::rdpsnd::Message& message) {
  HexLinePrinter printer{{std::string{name_of(message)}}};
  std::visit([&](const auto& m) { proto::wire::inspect(m, printer); }, message);
  return printer.line;
}

/// Such as `Wave2/wVersion=5: not negotiated`, or empty for no error.
inline std::string summary(const proto::Error& error) {
  if (!error) return {};
  return std::string{error.message} + "/" + std::string{error.field} + "=" +
         std::to_string(error.value) + ": " + std::string{name_of(error.cause)};
}

}  // namespace deskproto::testing
