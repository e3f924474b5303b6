#pragma once

#include <cstddef>
#include <string_view>

namespace deskproto::reports {

/// One line at the foot of a terminal that says how far a run has got. It goes to standard error,
/// and only if that is a terminal.
class Progress {
 public:
  Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { erase(); }

  void show(std::size_t done, std::size_t total, std::size_t failed, std::string_view running);
  /// Call it before anything else is printed.
  void erase();

 private:
  bool enabled_;
  bool shown_ = false;
};

}  // namespace deskproto::reports
