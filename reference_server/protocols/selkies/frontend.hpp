#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "reference_server/core/services.hpp"
#include "reference_server/transports/webrtc/port.hpp"
#include "support/connection_limits.hpp"
#include "support/tally.hpp"
#include "support/websocket_stream.hpp"

namespace deskproto::server::selkies {

class Connection;
struct Shared;
enum class Codec;

enum class Dialect { document, upstream };
enum class Signalling { document, vnrit };

/// As the metrics and the log name them.
constexpr std::string_view name_of(Dialect dialect) {
  return dialect == Dialect::document ? "selkies" : "selkies-upstream";
}
constexpr std::string_view name_of(Signalling signalling) {
  return signalling == Signalling::document ? "selkies-webrtc" : "vnrit";
}

struct Newcomer {
  std::unique_ptr<WebSocketStream> stream;
  std::unique_ptr<Ticket> ticket;
  std::string tab;  ///< The browser tab that it comes from, if it says.
  bool is_guest = false;
};

/// Serves the desktop in the dialects of Selkies and vnrit to any number of viewers. They have no
/// login, so a viewer must have been let in already.
class Frontend {
 public:
  explicit Frontend(const core::Services& services);
  ~Frontend();

  /// For a viewer that gets everything on its WebSocket. It replaces any earlier connection with
  /// the same `tab`, unless that is empty.
  void add_viewer(Dialect dialect, Newcomer newcomer);
  /// For one that sets up WebRTC on it. `port` must outlive the front end.
  void add_caller(Signalling signalling, webrtc::Port& port, Newcomer newcomer);

  Tally& tally(Dialect dialect) { return by_dialect_[static_cast<std::size_t>(dialect)]; }
  Tally& tally(Signalling kind) { return by_signalling_[static_cast<std::size_t>(kind)]; }

 private:
  void add(std::unique_ptr<Connection> connection, Codec codec);

  std::array<Tally, 2> by_dialect_;
  std::array<Tally, 2> by_signalling_;
  std::unique_ptr<Shared> shared_;
  std::vector<std::unique_ptr<Connection>> connections_;
};

}  // namespace deskproto::server::selkies
