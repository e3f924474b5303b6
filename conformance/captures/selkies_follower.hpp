#pragma once

#include <vector>

#include "conformance/captures/protocols.hpp"
#include "conformance/protocols/selkies/judges/message.hpp"

namespace deskproto::captures {

/// Joins a WebSocket's frames into messages. The first that only one of the dialects has
/// tells which is spoken, and those before it wait until then.
class SelkiesFollower {
 public:
  explicit SelkiesFollower(const Context& context) : context_{context} {}

  /// False once the messages have turned out to be of none of the dialects.
  bool receive(Side from, Time time, const proto::websocket::Data& data);
  void end(Side from, Time time, const Ending& ending);

 private:
  struct Gathered {
    Side from{};
    Time time{};
    proto::selkies::Form form{};
    std::vector<std::uint8_t> bytes;
  };

  bool recognise(Gathered message);
  void begin(selkies::Dialect dialect);
  void report(const Gathered& gathered);
  void notify(Side from, Time time, Notice::Kind kind, std::string text) const;

  Context context_;
  std::array<Gathered, 2> unfinished_;
  std::array<bool, 2> silent_{};  ///< Sides whose further messages are lost.
  std::vector<Gathered> waiting_;
  std::optional<selkies::SelkiesObserver> observer_;
  std::string_view protocol_ = websocket_protocol.name;
  bool began_ = false;
  bool hung_up_ = false;
};

}  // namespace deskproto::captures
