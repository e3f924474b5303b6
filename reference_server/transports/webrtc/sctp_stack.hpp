#pragma once

#include <memory>

#include "proto/wire/bytes.hpp"
#include "support/event_loop.hpp"

namespace deskproto::server::webrtc {

/// usrsctp's process-wide state, which exists only while someone holds it. All holders must be on
/// one loop. Its clock ticks only while packets have lately come or gone.
class SctpStack {
 public:
  class User {
   public:
    virtual void on_sctp_output(proto::Bytes packet) = 0;
    /// Timers have run, so the user's socket may have news.
    virtual void on_sctp_tick() = 0;

   protected:
    ~User() = default;
  };

  static std::shared_ptr<SctpStack> get(EventLoop& loop);
  explicit SctpStack(EventLoop& loop);
  SctpStack(const SctpStack&) = delete;
  SctpStack& operator=(const SctpStack&) = delete;
  ~SctpStack();

  /// Returns the `AF_CONN` address whose packets go to `user`.
  static void* attach(User& user);
  static void detach(void* address);

  /// Call this before anything that may start one of SCTP's timers.
  void wake();

 private:
  void tick();

  Timer timer_;
  Clock::time_point last_tick_{};
};

}  // namespace deskproto::server::webrtc
