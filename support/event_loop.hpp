#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <memory_resource>

namespace asio {
class io_context;  // NOLINT(readability-identifier-naming)
}

namespace deskproto {

/// The steady clock, unless a `ManualTime` exists.
struct Clock : std::chrono::steady_clock {
  static time_point now() noexcept;
};

/// A time as the library takes it.
inline std::int64_t microseconds_of(Clock::time_point time) {
  return time.time_since_epoch() / std::chrono::microseconds{1};
}

/// The one thread on which a program's sockets and timers run. It keeps Asio out of headers.
class EventLoop {
 public:
  EventLoop();
  ~EventLoop();

  /// Runs until `stop`. A handler in which memory runs out does not end it.
  void run();
  /// Runs until `done` holds, and says whether it did before the deadline.
  bool run_until(const std::function<bool()>& done, Clock::time_point deadline);
  /// How long ago the deadline of `run_until` passed, which cannot interrupt a handler.
  Clock::duration overdue() const;
  void stop();
  /// Queues `work` for the loop's thread. Any thread may call this.
  void post(std::function<void()> work);
  /// Calls `handler` on the signals by which a program is told to end, such as SIGTERM and SIGHUP.
  void on_termination(std::function<void()> handler);
  /// Calls `handler` whenever a child process may have ended.
  void on_child_exit(std::function<void()> handler);

  asio::io_context& context();
  std::pmr::memory_resource& handler_memory();

 private:
  friend class ManualTime;
  friend class Timer;
  struct State;
  std::unique_ptr<State> state_;
};

/// For tests: while it exists, `Clock` and the loop's timers stand still except within `advance`.
class ManualTime {
 public:
  explicit ManualTime(EventLoop& loop);
  ManualTime(const ManualTime&) = delete;
  ManualTime& operator=(const ManualTime&) = delete;
  ~ManualTime();

  /// Runs all that is ready, and each timer at its moment. It never waits.
  void advance(Clock::duration duration = {});

 private:
  EventLoop& loop_;
};

/// Once it is cancelled, restarted or destroyed, the earlier callback never runs. The callback
/// may destroy the timer.
class Timer {
 public:
  explicit Timer(EventLoop& loop);
  ~Timer();

  void start(Clock::duration delay, std::function<void()> callback);
  void cancel();
  bool running() const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace deskproto
