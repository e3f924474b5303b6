#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <string_view>

/// Lines on standard error, from any thread. Control characters in them are escaped, and
/// warnings of one kind are rationed. No call waits for the log's reader.
namespace deskproto::log {

enum class Level { trace, debug, info, warn, error, off };

/// Takes off, error, warn (the default), info, debug or trace. Throws `Failure`.
void set_level(std::string_view name);
bool enabled(Level level);
void write(Level level, fmt::string_view format, fmt::format_args arguments);
/// The lines that were lost so far, because the log was not read or memory had run out.
std::uint64_t dropped_lines();

template <class... Args>
void trace(fmt::format_string<Args...> format, Args&&... arguments) {
  write(Level::trace, format, fmt::make_format_args(arguments...));
}
template <class... Args>
void debug(fmt::format_string<Args...> format, Args&&... arguments) {
  write(Level::debug, format, fmt::make_format_args(arguments...));
}
template <class... Args>
void info(fmt::format_string<Args...> format, Args&&... arguments) {
  write(Level::info, format, fmt::make_format_args(arguments...));
}
template <class... Args>
void warn(fmt::format_string<Args...> format, Args&&... arguments) {
  write(Level::warn, format, fmt::make_format_args(arguments...));
}
template <class... Args>
void error(fmt::format_string<Args...> format, Args&&... arguments) {
  write(Level::error, format, fmt::make_format_args(arguments...));
}

}  // namespace deskproto::log
