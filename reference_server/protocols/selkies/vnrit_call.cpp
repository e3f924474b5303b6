#include <utility>

#include "proto/selkies/vnrit.hpp"
#include "reference_server/protocols/selkies/call.hpp"

namespace deskproto::server::selkies {
namespace {

namespace vnrit = proto::selkies::vnrit;

/// vnrit's signalling, which shares its socket with the input. The server offers.
class VnritCall final : public Call {
 public:
  VnritCall(Arrival arrival, webrtc::Port& port) : Call{std::move(arrival), port} {}

 private:
  enum class Awaiting { ready, answer, nothing };

  void receive(proto::selkies::RawMessage raw) override {
    const auto message = session_.receive(raw);
    if (!message) throw Failure{explain(message.error())};
    proto::match(
        *message, [&](const vnrit::Signal& m) { negotiate(parse(m.json.view())); },
        [&](const vnrit::PointerMove& m) {
          act([&](InputMapper& input) { input.move_to({m.x, m.y}, viewer()->stream_size()); });
        },
        [&](const vnrit::PointerMoveBy& m) {
          act([&](InputMapper& input) { input.move_by({m.dx, m.dy}); });
        },
        [&](const vnrit::ButtonDown& m) {
          act([&](InputMapper& input) { input.set_button(m.button, true); });
        },
        [&](const vnrit::ButtonUp& m) {
          act([&](InputMapper& input) { input.set_button(m.button, false); });
        },
        [&](const vnrit::Scroll& m) {
          act([&](InputMapper& input) { input.scroll({0, m.clicks()}); });
        },
        [&](const vnrit::KeyDown& m) { press(m.code.view(), true); },
        [&](const vnrit::KeyUp& m) { press(m.code.view(), false); });
  }

  void act(const auto& action) {
    if (viewer() == nullptr) return;
    action(viewer()->input());
    viewer()->on_input();
  }

  void press(std::string_view code, bool down) {
    const proto::selkies::PhysicalKey* key = proto::selkies::find_key(code);
    if (key == nullptr) throw Failure{"no such key; send a KeyboardEvent.code, such as KeyA"};
    act([&](InputMapper& input) {
      key->scancode != 0 ? input.physical_key(key->scancode, down) : input.key(key->keysym, down);
    });
  }

  void negotiate(const SignallingMessage& signal) {
    const auto& spelling = proto::webrtc::candidate_spellings::vnrit;
    const std::string& type = signal.text("type");
    if (type == "ready") {
      if (awaiting_ != Awaiting::ready) throw Failure{"a second ready needs a new socket"};
      require_encoder();
      const SignallingMessage offer = SignallingMessage{"offer"}.set("sdp", peer().offer());
      awaiting_ = Awaiting::answer;
      on_pointer_moved(pointer_in(stream_size(), shared().services.desktop));
      send(offer);
    } else if (type == "answer") {
      if (awaiting_ != Awaiting::answer) throw Failure{"no offer awaits an answer"};
      peer().accept_answer(signal.text("sdp"));
      awaiting_ = Awaiting::nothing;
      send_candidates(spelling);
    } else if (type == spelling.type) {
      static_cast<void>(signal.number(spelling.mline_index));
      peer().add_candidate(signal.text("candidate"));
    } else {
      throw Failure{"unknown type; send ready, answer or ice"};
    }
  }

  void send_error(Fault /*fault*/, std::string_view reason) override {
    send(SignallingMessage{"error"}.set("message", reason));
  }

  void on_pointer_moved(proto::Point position) override {
    pointer_ = position;
    send_pointer();
  }

  void on_drained() override { send_pointer(); }

  void send_pointer() {
    if (pointer_ == sent_pointer_ || !pointer_ || !socket().clear()) return;
    sent_pointer_ = pointer_;
    send(SignallingMessage{"cursor"}.set("x", pointer_->x).set("y", pointer_->y));
  }

  vnrit::Server session_;
  Awaiting awaiting_ = Awaiting::ready;
  std::optional<proto::Point> pointer_;
  std::optional<proto::Point> sent_pointer_;
};

}  // namespace

std::unique_ptr<Connection> make_vnrit_call(Arrival arrival, webrtc::Port& port) {
  return std::make_unique<VnritCall>(std::move(arrival), port);
}

}  // namespace deskproto::server::selkies
