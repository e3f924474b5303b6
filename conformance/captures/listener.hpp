#pragma once

#include <string>
#include <string_view>

#include "conformance/captures/follower.hpp"
#include "conformance/reports/result.hpp"
#include "proto/rfb/observer.hpp"
#include "proto/websocket/event.hpp"

namespace deskproto::selkies {
struct SelkiesMessage;
}

namespace deskproto::captures {

struct RdpMessage;
using selkies::SelkiesMessage;

/// A TCP connection whose protocol has been recognised. The client is the protocol's own: in a
/// reverse connection, it is the end that listened.
struct Connection {
  unsigned number = 0;  ///< From 1, in the order of recognition.
  Address client;
  Address server;
};

struct Origin {
  const Connection& connection;
  Time time{};
  Side from{};
  std::string_view protocol;
};

/// Something about a connection that is not a message.
struct Notice {
  enum class Kind : std::uint8_t {
    closed,
    resumed,     ///< That side is read again, after a part that the capture lacks.
    unreadable,  ///< The rest is encrypted, or in a form that cannot be followed.
    departure,   ///< From what a specification only recommends.
    violation,   ///< A rule was broken, and reading goes on.
    malformed,   ///< That side cannot be read any further.
    incomplete   ///< The capture lacks some of that side's bytes.
  };
  Kind kind{};
  std::string text;

  /// For a rule that a judge has found broken.
  static Notice of(const reports::Rule& rule, const Fault& fault) {
    return {rule.level == reports::Level::must ? Kind::violation : Kind::departure,
            rule.id + " (" + rule.section + "): " + fault.what()};
  }

  bool is_fault() const { return kind >= Kind::violation; }
};

/// Gets all that is found in a capture, in order. Views live until the call returns.
class Listener {
 public:
  virtual void on_connection(const Origin& /*origin*/) {}
  virtual void on_websocket(const Origin& /*origin*/, const proto::websocket::Event& /*event*/) {}
  /// Gets each side's bytes before the events in them.
  virtual void on_rfb_bytes(const Origin& /*origin*/, proto::Bytes /*bytes*/) {}
  /// To have pixels decoded, give `observer` a framebuffer.
  virtual void on_rfb(const Origin& /*origin*/, const proto::rfb::Event& /*event*/,
                      proto::rfb::Observer& /*observer*/) {}
  /// An RFB message from after a part that the capture lacks. A rectangle has been `drawn` if
  /// `canvas_for_salvage` gave pixels to draw on, and it needed nothing that is missing.
  virtual void on_salvaged(const Origin& /*origin*/, const proto::rfb::Event& /*event*/,
                           bool /*drawn*/) {}
  virtual proto::MutablePictureView canvas_for_salvage(const Origin& /*origin*/,
                                                       proto::Size /*screen*/) {
    return {};
  }
  virtual void on_selkies(const Origin& /*origin*/, const SelkiesMessage& /*message*/,
                          bool /*is_first*/) {}
  virtual void on_rdp(const Origin& /*origin*/, const RdpMessage& /*message*/,
                      bool /*starts_session*/) {}
  virtual void on_notice(const Origin& /*origin*/, const Notice& /*notice*/) {}

 protected:
  ~Listener() = default;
};

}  // namespace deskproto::captures
