#include "support/log.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <map>
#include <mutex>

#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::log {
namespace {

constexpr std::array<std::string_view, 6> level_names{"trace", "debug", "info",
                                                      "warn",  "error", "off"};
static_assert(static_cast<int>(Level::trace) == spdlog::level::trace &&
              static_cast<int>(Level::error) == spdlog::level::err);

std::atomic<Level> threshold{Level::warn};

spdlog::logger make_logger() {
  spdlog::logger logger{"", std::make_shared<spdlog::sinks::stderr_color_sink_mt>()};
  logger.set_level(spdlog::level::trace);
  logger.set_pattern("%Y-%m-%d %H:%M:%S.%e %^%l%$: %v");
  return logger;
}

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
}

bool enabled(Level level) { return level >= threshold.load(std::memory_order_relaxed); }

void write(Level level, fmt::string_view format, fmt::format_args arguments) {
  if (!enabled(level)) return;
  static spdlog::logger logger = make_logger();
  static Ration ration;
  const unsigned count = level == Level::warn ? ration.count(format) : 0;
  if (count > Ration::lines) return;
  std::string line = printable(fmt::vformat(format, arguments));
  if (count == Ration::lines) {
    line += fmt::format(" (more of this kind are left out for up to {} s)", Ration::period.count());
  }
  logger.log(static_cast<spdlog::level::level_enum>(level), spdlog::string_view_t{line});
}

}  // namespace deskproto::log
