#include "conformance/reports/progress.hpp"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <utility>

#include "support/printable.hpp"

namespace deskproto::reports {
namespace {

constexpr const char* erase_line = "\r\x1b[K";
constexpr std::size_t bar_length = 20;

bool can_redraw() {
  const char* terminal = std::getenv("TERM");
  return isatty(STDERR_FILENO) == 1 && terminal != nullptr && std::string_view{terminal} != "dumb";
}

std::size_t terminal_columns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

Progress::Progress() : enabled_{can_redraw()} {}

void Progress::show(std::size_t done, std::size_t total, std::size_t failed,
                    std::string_view running) {
  if (!enabled_) return;
  std::string line;
  if (total > 0) {
    const std::size_t number = std::min(done + 1, total);
    line = fmt::format("[{:<{}}] {}/{} ", std::string(bar_length * (number - 1) / total, '='),
                       bar_length, number, total);
  }
  if (failed > 0) line += fmt::format("({} failed) ", failed);
  line += printable(running);
  // A line that wraps could not be erased.
  line.resize(std::min(line.size(), terminal_columns() - 1));
  std::fputs((erase_line + line).c_str(), stderr);
  shown_ = true;
}

void Progress::erase() {
  if (std::exchange(shown_, false)) std::fputs(erase_line, stderr);
}

}  // namespace deskproto::reports
