#pragma once

// Our client and our server, with an observer, joined by two wires that deliver when told to.

#include "fuzz/digest.hpp"
#include "fuzz/generator.hpp"
#include "fuzz/rfb/targets.hpp"
#include "tests/rig/pictures.hpp"

namespace proto::rfb {
class UpdateWriter;
}

namespace deskproto::fuzz {

class Duet {
 public:
  /// Makes up the settings of both ends.
  explicit Duet(Generator& choose);
  /// False if the two could not agree, or the login failed.
  bool shake_hands();
  void act();
  /// Delivers all that is on its way, and compares the two ends.
  void finish();

 private:
  /// In `expected_`, a pixel that was sent lossily, or in one of two precisions.
  static constexpr proto::Pixel unknown = ~proto::Pixel{0};

  proto::rfb::ClientConfig client_config();
  proto::rfb::ServerConfig server_config();
  std::span<const proto::rfb::Security> security_types(std::vector<proto::rfb::Security>& types);

  void deliver(proto::Side from, std::size_t most = SIZE_MAX);
  void settle();
  template <class End, class M>
  void send(End& end, const M& message);
  template <proto::Side From, class End>
  void send_clipboard(End& end);
  void act_as_client();
  void act_as_server();
  void list_encodings();
  void change_format();

  void send_update();
  void add_rectangle(proto::rfb::UpdateWriter& writer, testing::Picture& shown);
  void add_pixels(proto::rfb::UpdateWriter& writer, const proto::rfb::Encoders& codecs,
                  testing::Picture& shown);

  Generator& choose_;
  /// Rules may be broken, so nothing is asked of the ends but to survive.
  bool unruly_;
  bool knows_password_;
  std::array<std::vector<proto::rfb::Security>, 2> security_;
  testing::Picture expected_;
  testing::Canvas client_canvas_{1U << 17};
  testing::Canvas server_canvas_;
  testing::Viewer viewer_;
  testing::Host host_;
  testing::Watcher watcher_{nullptr};
  std::array<InFlight<std::string>, 2> in_flight_;
  int actions_in_flight_ = 0;
};

}  // namespace deskproto::fuzz
