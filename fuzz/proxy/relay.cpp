// Input: a byte of settings, and then reads. Each read is a byte whose top bit says "from the
// server" and whose other bits count the bytes that follow. 0x80 alone is the server's end.

#include "reference_server/proxy/relay.hpp"

#include <algorithm>
#include <array>
#include <memory>

#include "fuzz/target.hpp"

namespace deskproto::fuzz {
namespace {

using namespace proto::rfb;
using proto::Bytes;
using proto::Side;
namespace replit = proto::replit_audio;

/// Has a frame ready at every other chance, once the viewer has started an encoder.
class EagerSound final : public server::proxy::Sound {
 public:
  replit::Announcement announcement() const override { return {.codecs = codecs}; }
  proto::Result<void> receive(const Event& event) override {
    started_ |= std::holds_alternative<replit::StartEncoder>(event);
    return {};
  }
  std::optional<server::rfb::Message> next() override {
    ready_ = started_ && !ready_;
    if (!ready_) return std::nullopt;
    return replit::Frame{.payload = proto::as_bytes("sound")};
  }

 private:
  static constexpr std::array codecs{replit::Codec::opus_webm};
  bool started_ = false;
  bool ready_ = false;
};

std::unique_ptr<Observer> make_observer() {
  return std::make_unique<Observer>(
      ObserverConfig{.limits = {.framebuffer_side = 0xFFFF, .cursor_side = 0xFFFF}});
}

void check_for_server(const Event& event) {
  require(!std::holds_alternative<replit::StartEncoder>(event) &&
              !std::holds_alternative<QemuAudioEnable>(event),
          "an audio message reached the server");
  if (const auto* message = std::get_if<SetEncodings>(&event)) {
    require(std::all_of(message->encodings.begin(), message->encodings.end(), can_follow),
            "the server was offered what cannot be followed");
  }
}

}  // namespace

void run(Bytes input) {
  const std::uint8_t settings = take_byte(input);
  const bool has_sound = (settings & 1) != 0;
  const bool demands_login = (settings & 2) != 0;
  EagerSound sound;
  const auto relay =
      std::make_unique<server::proxy::Relay>(has_sound ? &sound : nullptr, demands_login);
  // Each follows the conversation as one end of it sees it.
  const auto at_viewer = make_observer();
  const auto at_server = make_observer();

  while (!input.empty() && !relay->finished()) {
    const std::uint8_t head = take_byte(input);
    const Side from = head >= 0x80 ? Side::server : Side::client;
    const Side to = head >= 0x80 ? Side::client : Side::server;
    const Bytes bytes = proto::up_to(input, head % 0x80U);
    input = input.subspan(bytes.size());
    if (head == 0x80) relay->lose_server("gone");
    if (from == Side::client || !relay->ending()) relay->receive(from, bytes);
    relay->add_sound();

    if (!relay->ending() && !has_sound && !demands_login) {
      require(std::ranges::equal(relay->output(to), bytes) && relay->output(from).empty(),
              "bytes were changed with audio off");
    } else if (!relay->ending()) {
      for (const Side side : {from, to}) {
        const auto sent = [&](Side by) { return by == from ? bytes : Bytes{}; };
        const bool up = side == Side::client;
        for ([[maybe_unused]] const Observation& seen :
             at_viewer->receive(side, up ? sent(side) : relay->output(Side::client))) {
        }
        for (const Observation& seen :
             at_server->receive(side, up ? relay->output(Side::server) : sent(side))) {
          if (has_sound) check_for_server(seen.event);
        }
      }
      require(!has_sound || !at_viewer->error(Side::server), "the viewer lost the framing");
      const Security security = at_server->conversation().handshake().security();
      require(!demands_login || !relay->logged_in() || login_of(security) != Security::none,
              "a viewer came in with no login");
    }
    relay->clear_output(Side::client);
    relay->clear_output(Side::server);
  }
}

}  // namespace deskproto::fuzz
