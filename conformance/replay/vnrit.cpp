#include "conformance/replay/vnrit.hpp"

#include <set>

#include "conformance/protocols/vnrit/client.hpp"

namespace deskproto::replay {
namespace {

namespace input = vnrit::input;

constexpr auto signalling_rules = std::to_array<Wording>({
    {RuleId::handshake, "The server sends its description, in the capture's dialect."},
    {RuleId::connection, "The server answers connectivity checks, and completes DTLS."},
    {RuleId::stays_open, "The server takes a client's valid messages and keeps the connection."},
    {RuleId::decodes, "Every message is well formed."},
});

std::optional<std::string_view> key_in(const selkies::SelkiesMessage& message) {
  if (const auto* key = message.as<input::KeyDown>()) return key->code.view();
  if (const auto* key = message.as<input::KeyUp>()) return key->code.view();
  return std::nullopt;
}

class InputPlayback final : public Playback {
 public:
  InputPlayback(const Target& target, selkies::Dialect dialect, bool with_input)
      : with_input_{with_input},
        context_{target.timeout},
        scorecard_{signalling_rules, name_of(dialect)} {
    attempt(RuleId::handshake, [&] {
      client_ = std::make_unique<vnrit::Client>(context_, target, dialect);
      client_->negotiate();
    });
    attempt(RuleId::connection, [&] { client_->connect_for_input(); });
  }

  void play(captures::Time time, const selkies::SelkiesMessage& message) override {
    if (scorecard_.halted() || message.signal) return;
    const std::optional<std::string_view> key = key_in(message);
    if (!message.parsed() || (key && proto::selkies::find_key(*key) == nullptr)) {
      scorecard_.omit(Omission::unsafe, message.name);
    } else if (!with_input_) {
      scorecard_.omit(Omission::input, message.name);
    } else {
      attempt(RuleId::stays_open, [&] {
        client_->wait_open([] { return false; }, input_pace_.pause_before(time));
        if (key) hold(keys_, std::string{*key}, message.is<input::KeyDown>());
        if (const auto* down = message.as<input::ButtonDown>()) hold(buttons_, down->button, true);
        if (const auto* up = message.as<input::ButtonUp>()) hold(buttons_, up->button, false);
        client_->send_raw(message.raw);
        sent_.add(message.name);
      });
    }
  }

  void finish(reports::Report& report) override {
    attempt(RuleId::stays_open, [&] {
      for (const std::string& key : keys_) client_->send(input::KeyUp{std::string_view{key}});
      for (const std::uint8_t button : buttons_) client_->send(input::ButtonUp{button});
      client_->settle();
      client_->require_no_error("valid messages to be taken");
      scorecard_.describe(RuleId::stays_open, sent_.to_string());
    });
    attempt(RuleId::decodes, [&] { client_->require_well_formed(); });
    scorecard_.add_to(report);
  }

 private:
  void attempt(RuleId rule_id, const std::function<void()>& step) {
    if (scorecard_.halted()) return;
    try {
      step();
      scorecard_.kept(rule_id);
    } catch (const Fault& fault) {
      scorecard_.broke(rule_id, fault);
      scorecard_.halt();
    }
  }

  bool with_input_;
  engine::Context context_;
  Scorecard scorecard_;
  Tally sent_;
  std::unique_ptr<vnrit::Client> client_;
  std::set<std::string> keys_;
  std::set<std::uint8_t> buttons_;
};

}  // namespace

std::unique_ptr<Playback> start_signalling(const Target& target, selkies::Dialect dialect,
                                           bool with_input) {
  return std::make_unique<InputPlayback>(target, dialect, with_input);
}

}  // namespace deskproto::replay
