#pragma once

#include <atomic>
#include <future>
#include <optional>

#include "reference_server/backends/x11/connection.hpp"
#include "reference_server/screen/notices.hpp"
#include "support/event_loop.hpp"

namespace deskproto::server::x11 {

/// A thread that serves one X connection, and sleeps until an event, a `wake` or a deadline.
class Worker {
 public:
  class Job {
   public:
    virtual void on_event(const xcb_generic_event_t& event) = 0;
    /// Does what is due, and says when more will be. It is called again if memory runs out, and
    /// any other exception ends the thread as a loss.
    virtual Deadline work() = 0;
    /// Runs last, to leave the X server as it was found.
    virtual void finish() = 0;

   protected:
    ~Job() = default;
  };

  Worker(const Connection& x, Job& job, Notify notify);
  /// Ends the thread, even if the X server has stopped answering.
  ~Worker();

  void start(const char* thread_name);
  /// Has `work` run soon. Any thread may call this.
  void wake() const;
  /// Hands the job the events that came with earlier replies. For use within `work`.
  void dispatch_queued_events();

 private:
  void run();
  void dispatch(const xcb_generic_event_t& event);
  void sleep(Deadline deadline) const;

  const Connection& x_;
  Job& job_;
  Notify notify_;
  int socket_;
  int wake_counter_;
  std::atomic<bool> stopping_ = false;
  std::future<void> thread_;
};

}  // namespace deskproto::server::x11
