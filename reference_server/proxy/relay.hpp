#pragma once

#include <optional>
#include <string>
#include <vector>

#include "proto/rfb/observer.hpp"
#include "reference_server/protocols/rfb/audio/message.hpp"
#include "reference_server/proxy/lane.hpp"

namespace deskproto::server::proxy {

using proto::Side;

/// Where a relay's sound comes from.
class Sound {
 public:
  virtual proto::replit_audio::Announcement announcement() const = 0;
  /// Gets each of a logged-in viewer's audio messages and SetEncodings.
  virtual proto::Result<void> receive(const proto::rfb::Event& event) = 0;
  virtual std::optional<rfb::Message> next() = 0;

 protected:
  ~Sound() = default;
};

/// What goes between one viewer and its VNC server, without I/O.
///
/// With sound, it follows every message, removes from the lists that pass through whatever it
/// could not follow, and answers the audio extensions itself. Without, it changes nothing after the
/// login, and nothing at all unless it has to demand one.
class Relay {
 public:
  struct Ending {
    Side culprit = Side::server;
    std::string reason;  ///< Empty if `error` says it.
    proto::Error error{};
  };

  /// `sound` may be null. With `demands_login`, a server that offers None is refused.
  Relay(Sound* sound, bool demands_login);

  /// Sound that is ready goes in at the ends of the server's messages.
  void receive(Side from, proto::Bytes bytes);
  /// Adds the sound that is ready to the viewer's output, unless a message is under way.
  void add_sound();
  /// Ends the relay. If the handshake has a place for `reason`, the viewer gets it there, which may
  /// first need the viewer's version.
  void lose_server(std::string reason);

  /// What to send to that side.
  proto::Bytes output(Side to) const { return (to == Side::client ? down_ : up_).output(); }
  void clear_output(Side to) { (to == Side::client ? down_ : up_).clear_output(); }

  /// Whether the login has succeeded, or has become one that only the server can judge.
  bool logged_in() const { return logged_in_; }
  const std::optional<Ending>& ending() const { return ending_; }
  /// Whether there is an `ending`, and nothing more will be added to the output.
  bool finished() const { return ending_ && !owes_refusal_; }

 private:
  using Observation = proto::rfb::Observation;

  Lane& lane(Side from) { return from == Side::client ? up_ : down_; }
  proto::rfb::Stage stage() const { return observer_.conversation().stage(); }

  void follow(Side from, proto::Bytes bytes);
  void edit_login(const Observation& seen);
  void edit_session(const Observation& seen);
  template <class Message>
  void replace(const Observation& seen, const Message& message);

  bool keeps(proto::rfb::Security type) const;
  template <class Item, class Types>
  std::vector<Item> offer(const Types& types, proto::rfb::Stage at);
  void check_choice(proto::rfb::Security type);

  void ask_for_sound(const Observation& seen, proto::rfb::Encoding extension);
  void tell_sound(const Observation& seen);
  std::uint16_t owed_rectangles() const;
  void announce();

  void end(Ending ending);
  /// Ends the relay in place of the server's message for that stage.
  void refuse(proto::rfb::Stage at, Side culprit, std::string reason);

  Sound* sound_;
  bool demands_login_;
  proto::rfb::Observer observer_;
  Lane up_;
  Lane down_;
  bool editing_;
  bool server_spoke_ = false;
  bool logged_in_ = false;
  std::optional<Ending> ending_;
  bool owes_refusal_ = false;

  proto::rfb::EncodingSet owed_;  ///< The audio extensions that are listed and not yet announced.
  proto::rfb::EncodingSet announced_;
  bool update_asked_ = false;
  bool full_update_asked_ = false;
};

}  // namespace deskproto::server::proxy
