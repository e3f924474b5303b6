#include "conformance/reports/result.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>

namespace deskproto::reports {

std::string_view name_of(Level level) {
  return std::array{"must", "should", "info"}.at(static_cast<std::size_t>(level));
}

std::string_view name_of(Verdict verdict) {
  return std::array{"pass", "fail", "skip", "known", "info"}.at(static_cast<std::size_t>(verdict));
}

Result failure_of(Rule rule, const Fault& fault, const LastBytes& bytes) {
  const LastBytes& shown =
      fault.bytes.received.empty() && fault.bytes.sent.empty() ? bytes : fault.bytes;
  return {.rule = std::move(rule),
          .verdict = Verdict::fail,
          .expected = fault.expected,
          .seen = fault.seen,
          .last_sent = fmt::format("{:02x}", fmt::join(shown.sent, " ")),
          .last_received = fmt::format("{:02x}", fmt::join(shown.received, " ")),
          .pictures = fault.pictures,
          .output = fault.output};
}

std::string Gap::to_string() const {
  if (count == 0) return fmt::format("{} ({})", subject, reason);
  return fmt::format("{} {} ({})", count, count == 1 ? "case" : subject, reason);
}

}  // namespace deskproto::reports
