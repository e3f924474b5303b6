#include "support/log.hpp"

#include <spdlog/details/log_msg.h>
#include <spdlog/details/os.h>
#include <spdlog/pattern_formatter.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <map>
#include <mutex>
#include <new>

#include "support/failure.hpp"
#include "support/line_writer.hpp"
#include "support/printable.hpp"

namespace deskproto::log {
namespace {

constexpr std::array<std::string_view, 6> level_names{"trace", "debug", "info",
                                                      "warn",  "error", "off"};
static_assert(static_cast<int>(Level::trace) == spdlog::level::trace &&
              static_cast<int>(Level::error) == spdlog::level::err);

std::atomic<Level> threshold{Level::warn};
std::atomic<std::uint64_t> dropped = 0;

/// Puts the time and the level before each line, and says where lines are missing.
class Output {
 public:
  void write(Level level, std::string_view text) {
    const std::scoped_lock lock{mutex_};
    const std::uint64_t missing = dropped - reported_;
    spdlog::memory_buf_t lines;
    if (missing > 0) {
      add(lines, Level::warn, fmt::format("dropped {} lines that the log could not take", missing));
    }
    add(lines, level, text);
    if (LineWriter::standard_error().write({lines.data(), lines.size()})) {
      reported_ += missing;
    } else {
      ++dropped;
    }
  }

 private:
  void add(spdlog::memory_buf_t& lines, Level level, std::string_view text) {
    const spdlog::details::log_msg message{
        {}, static_cast<spdlog::level::level_enum>(level), {text.data(), text.size()}};
    (coloured_ && level >= Level::warn ? striking_ : plain_).format(message, lines);
  }

  std::mutex mutex_;
  bool coloured_ =
      spdlog::details::os::in_terminal(stderr) && spdlog::details::os::is_color_terminal();
  spdlog::pattern_formatter plain_{"%Y-%m-%d %H:%M:%S.%e %l: %v"};
  spdlog::pattern_formatter striking_{"%Y-%m-%d %H:%M:%S.%e \033[1;33m%l\033[m: %v"};
  std::uint64_t reported_ = 0;
};

/// Strangers can provoke warnings, and must not be able to fill a disk with them.
class Ration {
 public:
  static constexpr unsigned lines = 100;
  static constexpr std::chrono::seconds period{10};

  /// How many warnings of this kind the period has seen, this one included.
  unsigned count(fmt::string_view format) {
    const std::scoped_lock lock{mutex_};
    const auto now = std::chrono::steady_clock::now();
    Kind& kind = kinds_[format.data()];
    if (kind.count == 0 || now - kind.since > period) kind = {now, 0};
    return ++kind.count;
  }

 private:
  struct Kind {
    std::chrono::steady_clock::time_point since;
    unsigned count = 0;
  };

  std::mutex mutex_;
  std::map<const void*, Kind> kinds_;
};

}  // namespace

void set_level(std::string_view name) {
  const auto* const found = std::ranges::find(level_names, name);
  if (found == level_names.end()) {
    throw Failure{"'" + printable(name) +
                  "' is not a log level; use off, error, warn, info, debug or trace"};
  }
  threshold = static_cast<Level>(found - level_names.begin());
  // Its thread is started now, while there is memory for one.
  LineWriter::standard_error();
}

bool is_level(std::string_view name) { return std::ranges::count(level_names, name) > 0; }

bool enabled(Level level) {
  return (level == Level::audit ? Level::warn : level) >= threshold.load(std::memory_order_relaxed);
}

void write(Level level, fmt::string_view format, fmt::format_args arguments) try {
  if (!enabled(level)) return;
  static Output output;
  static Ration ration;
  const unsigned count = level == Level::warn ? ration.count(format) : 0;
  if (count > Ration::lines) return;
  std::string line = printable(fmt::vformat(format, arguments));
  if (count == Ration::lines) {
    line += fmt::format(" (more of this kind are left out for up to {} s)", Ration::period.count());
  }
  output.write(level == Level::audit ? Level::info : level, line);
} catch (const std::bad_alloc&) {
  ++dropped;
}

std::uint64_t dropped_lines() { return dropped; }

}  // namespace deskproto::log
