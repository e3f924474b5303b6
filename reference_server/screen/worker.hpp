#pragma once

#include <atomic>
#include <future>

#include "reference_server/screen/backend.hpp"
#include "support/descriptor.hpp"

namespace deskproto::server::screen {

/// A back end's thread. It sleeps until its descriptor can be read, a `wake` or a deadline.
class Worker {
 public:
  /// Handles what has come and does what is due, and says when more will be. It is called again if
  /// memory runs out, and any other exception ends the thread as a loss.
  using Turn = std::function<Deadline()>;

  Worker(int descriptor, Notify notify);
  /// Ends the thread, even if the display has stopped answering.
  ~Worker();

  /// `finish` runs last, to leave the display as it was found.
  void start(const char* thread_name, Turn turn, std::function<void()> finish = {});
  /// Has a turn run soon. Any thread may call this.
  void wake() const;

 private:
  void sleep(Deadline deadline) const;

  Notify notify_;
  int descriptor_;
  Descriptor wake_counter_;
  std::atomic<bool> stopping_ = false;
  std::future<void> thread_;
};

}  // namespace deskproto::server::screen
