#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <string_view>

/// Lines on standard error, from any thread. Control characters in them are escaped, and
/// warnings of one kind are rationed. No call waits for the log's reader.
namespace deskproto::log {

/// `audit` is information that is wanted by default. It is shown with warnings, and never rationed.
enum class Level { trace, debug, info, warn, error, off, audit };

/// Takes off, error, warn (the default), info, debug or trace. Throws `Failure`.
void set_level(std::string_view name);
bool is_level(std::string_view name);
bool enabled(Level level);
void write(Level level, fmt::string_view format, fmt::format_args arguments);
/// The lines that were lost so far, because the log was not read or memory had run out.
std::uint64_t dropped_lines();

/// fmt 9 has only the conversion, which fmt 12.2 deprecates.
fmt::string_view text_of(const auto& format) {
#if FMT_VERSION < 100000
  return format;
#else
  return format.get();
#endif
}

template <class... Args>
void trace(fmt::format_string<Args...> format, Args&&... arguments) {
  write(Level::trace, text_of(format), fmt::make_format_args(arguments...));
}
template <class... Args>
void debug(fmt::format_string<Args...> format, Args&&... arguments) {
  write(Level::debug, text_of(format), fmt::make_format_args(arguments...));
}
template <class... Args>
void info(fmt::format_string<Args...> format, Args&&... arguments) {
  write(Level::info, text_of(format), fmt::make_format_args(arguments...));
}
template <class... Args>
void audit(fmt::format_string<Args...> format, Args&&... arguments) {
  write(Level::audit, text_of(format), fmt::make_format_args(arguments...));
}
template <class... Args>
void warn(fmt::format_string<Args...> format, Args&&... arguments) {
  write(Level::warn, text_of(format), fmt::make_format_args(arguments...));
}
template <class... Args>
void error(fmt::format_string<Args...> format, Args&&... arguments) {
  write(Level::error, text_of(format), fmt::make_format_args(arguments...));
}

}  // namespace deskproto::log
