#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "support/event_loop.hpp"
#include "support/stream.hpp"

namespace deskproto {

/// Accepts connections until it is destroyed. `[::]` takes IPv4 too. A Unix socket is for its owner
/// alone, and is removed at the end.
class Listener {
 public:
  using Accepted = std::function<void(std::unique_ptr<Stream>)>;

  /// Port 0 picks a free port. Throws `Failure`.
  Listener(EventLoop& loop, const Endpoint& where, Accepted accepted);
  ~Listener();

  /// The numeric address and the port that were bound.
  const Endpoint& endpoint() const;
  /// While it is paused, new connections wait in the kernel's backlog.
  void pause(bool paused);

 private:
  struct State;
  std::shared_ptr<State> state_;
};

/// The numeric addresses of a host, of which there is at least one. It blocks. Throws `Failure`.
std::vector<Endpoint> resolve(EventLoop& loop, const Endpoint& name);

/// Work under way. Dropping it cancels the work, whose callback then never runs.
using Pending = std::shared_ptr<void>;

/// Gets a stream, or null and one line that says why not. It may drop the `Pending`.
using Connected = std::function<void(std::unique_ptr<Stream> stream, const std::string& error)>;

/// Looks the host up and tries each of its addresses.
[[nodiscard]] Pending connect(EventLoop& loop, const Endpoint& target, Clock::duration timeout,
                              Connected connected);

/// Runs the loop until it has connected. Throws `Failure`.
std::unique_ptr<Stream> connect_and_wait(EventLoop& loop, const Endpoint& target,
                                         Clock::duration timeout);
/// The same for any way of connecting, which `begin` sets going.
std::unique_ptr<Stream> wait_for_connection(EventLoop& loop,
                                            const std::function<Pending(Connected)>& begin);

}  // namespace deskproto
