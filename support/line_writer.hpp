#pragma once

#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <mutex>
#include <string>
#include <string_view>

namespace deskproto {

/// Writes to standard output or error without ever waiting for whoever reads it. A terminal that
/// was stopped with Ctrl-S, or a pipe that is not read, holds up only a thread of its own.
class LineWriter {
 public:
  static LineWriter& standard_output();
  static LineWriter& standard_error();

  /// False if so much waits already that `lines` were dropped. Any thread may call this.
  bool write(std::string_view lines);

 private:
  static constexpr std::size_t capacity = 256 * 1024;
  static constexpr std::chrono::seconds patience_at_exit{1};

  explicit LineWriter(int descriptor);
  template <int descriptor>
  static LineWriter& instance();

  void run();
  void await_written();

  int descriptor_;
  bool is_file_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::string waiting_;
  std::string writing_;
  bool busy_ = false;
};

}  // namespace deskproto
