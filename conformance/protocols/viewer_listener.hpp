#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <optional>

#include "support/tcp.hpp"

namespace deskproto {

/// Takes viewers' connections, one at a time, over plain TCP or a WebSocket.
class ViewerListener {
 public:
  /// With `takes_websocket`, the protocol must be one in which the server speaks first. Throws
  /// `Failure`.
  ViewerListener(EventLoop& loop, const Endpoint& where, bool takes_websocket);

  const Endpoint& endpoint() const { return listener_.endpoint(); }
  /// A stream that is not yet started, or null once `give_up` holds.
  std::unique_ptr<Stream> accept(const std::function<bool()>& give_up);
  /// Closes the connections that have come and were not taken.
  void drop_waiting();

 private:
  /// Null if it closes first, or asks for something other than a WebSocket.
  std::unique_ptr<Stream> open(std::unique_ptr<Stream> stream,
                               const std::function<bool()>& give_up);
  bool wait(const std::function<bool()>& done, const std::function<bool()>& give_up);

  EventLoop& loop_;
  std::deque<std::unique_ptr<Stream>> waiting_;
  Listener listener_;
  std::optional<bool> is_websocket_;  ///< Known from the first connection on.
};

}  // namespace deskproto
