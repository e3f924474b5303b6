#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "conformance/captures/selection.hpp"
#include "conformance/replay/pace.hpp"
#include "conformance/replay/selkies.hpp"
#include "conformance/replay/viewer.hpp"

namespace deskproto::replay {

/// Does to a live server what the capture's client did, as the capture is read.
class Player final : public captures::Selection {
 public:
  Player(const ReplayOptions& options, const Target& target, Scorecard& scorecard)
      : Selection{options.connection},
        with_input_{options.with_input},
        speaks_rfb_{options.login.protocol == "rfb"},
        target_{target},
        scorecard_{scorecard},
        selkies_{options, target} {}

  /// Logs in if the capture never did, lets go of keys and buttons, judges the picture, and leaves.
  void finish();
  void report_breaches() {
    if (viewer_) viewer_->report_breaches();
  }
  /// Takes the place of `finish` and the scorecard, if it has begun.
  SelkiesReplay& selkies_replay() { return selkies_; }

 private:
  void on_message(const captures::Origin& origin, const selkies::SelkiesMessage& message) override {
    selkies_.play(origin.from, origin.time, message);
  }
  void on_rdp_message(const captures::Origin& /*origin*/,
                      const captures::RdpMessage& /*message*/) override {
    throw Failure{"the capture is of RDP; give an rdp:// URL"};
  }
  void on_event(const captures::Origin& origin, const proto::rfb::Event& event,
                proto::rfb::Observer& observer) override;
  void follow_server(const proto::rfb::Event& event);
  bool play_viewing(const proto::rfb::Event& event);
  bool play_sound(const proto::rfb::Event& event);
  void play_input(const proto::rfb::Event& event);

  void list_encodings(const proto::rfb::SetEncodings& recorded);
  void move_pointer(proto::rfb::PointerEvent pointer);
  void provide_clipboard(std::uint16_t format);
  void adopt_recorded_format();
  void release_input();

  /// These count what they turn down.
  template <class M>
  bool allowed(const M& message);
  bool input_allowed(std::string_view name);

  proto::Rect fit(proto::Rect area);
  /// True once `payload_` is whole.
  bool gather(const proto::Piece& piece);
  Viewer& viewer();

  bool with_input_;
  bool speaks_rfb_;
  const Target& target_;
  Scorecard& scorecard_;
  SelkiesReplay selkies_;
  engine::Context context_{target_.timeout};
  std::unique_ptr<Viewer> viewer_;

  proto::Size recorded_size_;
  captures::Time recorded_time_{};
  Pace input_pace_;
  /// The recorded server's own format, until the viewer chooses one or asks for pixels.
  std::optional<proto::rfb::PixelFormat> implied_format_;
  std::vector<std::uint8_t> payload_;

  std::set<std::uint32_t> held_keysyms_;
  std::map<std::uint32_t, std::uint32_t> held_scancodes_;  ///< With the keysym of each.
  proto::rfb::PointerEvent pointer_;
};

}  // namespace deskproto::replay
