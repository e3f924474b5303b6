#pragma once

#include "reference_server/backends/x11/connection.hpp"
#include "reference_server/screen/worker.hpp"

namespace deskproto::server::x11 {

/// A thread that serves one X connection.
class Worker {
 public:
  class Job {
   public:
    virtual void on_event(const xcb_generic_event_t& event) = 0;
    /// Does what is due, and says when more will be.
    virtual Deadline work() = 0;
    /// Runs last, to leave the X server as it was found.
    virtual void finish() = 0;

   protected:
    ~Job() = default;
  };

  Worker(const Connection& x, Job& job, Notify notify);

  void start(const char* thread_name);
  /// Has `work` run soon. Any thread may call this.
  void wake() const { thread_.wake(); }
  /// Hands the job the events that came with earlier replies. For use within `work`.
  void dispatch_queued_events();

 private:
  Deadline turn();
  void dispatch(const xcb_generic_event_t& event);

  const Connection& x_;
  Job& job_;
  screen::Worker thread_;
};

}  // namespace deskproto::server::x11
