#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "support/event_loop.hpp"
#include "support/stream.hpp"

namespace deskproto::server::test {

/// A connection in memory. The server gets its `stream`, and the test plays the peer. Nothing moves
/// until the loop runs. TLS succeeds at once, and encrypts nothing.
class Wire {
 public:
  Wire(EventLoop& loop, std::string host);
  Wire(const Wire&) = delete;
  Wire& operator=(const Wire&) = delete;
  ~Wire() { hang_up(); }

  /// Call it once.
  std::unique_ptr<Stream> stream();

  void send(std::string_view bytes);
  void hang_up();
  /// While stalled, the peer reads nothing, and what the server writes stays unsent.
  void stall(bool stalled);
  /// From now on the peer gives no sign of life.
  void fall_silent();
  /// `handler` is called from the loop when more has been `received`.
  void on_received(std::function<void()> handler);

  /// All that has come, less what the test has erased.
  std::string& received();
  bool closed() const;
  std::size_t unread_by_server() const;
  std::size_t unsent_by_server() const;

 private:
  struct State;
  class ServerEnd;
  std::shared_ptr<State> state_;
};

}  // namespace deskproto::server::test
