#include "support/explain.hpp"

#include <fmt/core.h>

namespace deskproto {

std::string explain(const proto::Error& error) {
  std::string text;
  for (const std::string_view part : {error.message, error.field}) {
    if (!part.empty()) text += fmt::format("{}: ", part);
  }
  text += name_of(error.cause);
  if (error.value != 0) text += fmt::format(" ({})", error.value);
  if (error.offset != 0) text += fmt::format(", at byte {}", error.offset);
  return text;
}

}  // namespace deskproto
