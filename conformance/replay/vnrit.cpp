#include "conformance/replay/vnrit.hpp"

#include <set>

#include "conformance/vnrit/client.hpp"

namespace deskproto::vnrit {
namespace {

enum class RuleId { handshake, connection, stays_open, decodes };

constexpr auto duties = std::to_array<selkies::Wording>({
    {"handshake", "The server sends its description, in the capture's dialect."},
    {"connection", "The server answers connectivity checks, and completes DTLS."},
    {"stays-open", "The server takes a client's valid messages and keeps the connection."},
    {"decodes", "Every message is well formed."},
});

std::optional<std::string_view> key_in(const captures::SelkiesMessage& message) {
  if (const auto* key = message.as<input::KeyDown>()) return key->code.view();
  if (const auto* key = message.as<input::KeyUp>()) return key->code.view();
  return std::nullopt;
}

class InputPlayback final : public selkies::Playback {
 public:
  InputPlayback(const client::Target& target, Dialect dialect, bool with_input)
      : with_input_{with_input}, ledger_{duties, name_of(dialect)} {
    attempt(RuleId::handshake, [&] {
      client_ = std::make_unique<Client>(loop_, target, dialect);
      client_->negotiate();
    });
    attempt(RuleId::connection, [&] { client_->connect_for_input(); });
  }

  void play(captures::Time time, const captures::SelkiesMessage& message) override {
    if (ledger_.halted() || message.signal) return;
    const std::optional<std::string_view> key = key_in(message);
    if (!message.parsed() || (key && proto::selkies::find_key(*key) == nullptr)) {
      ++ledger_.never_sent[message.name];
    } else if (!with_input_) {
      ++ledger_.held_back[message.name];
    } else {
      attempt(RuleId::stays_open, [&] {
        client_->wait([] { return false; }, pause_before_input(time));
        if (key) hold(keys_, std::string{*key}, message.is<input::KeyDown>());
        if (const auto* down = message.as<input::ButtonDown>()) hold(buttons_, down->button, true);
        if (const auto* up = message.as<input::ButtonUp>()) hold(buttons_, up->button, false);
        client_->send_raw(message.raw);
        ++ledger_.sent[message.name];
      });
    }
  }

  void finish(reports::Report& report) override {
    attempt(RuleId::stays_open, [&] {
      for (const std::string& key : keys_) client_->send(input::KeyUp{std::string_view{key}});
      for (const std::uint8_t button : buttons_) client_->send(input::ButtonUp{button});
      client_->settle();
      client_->require_no_error("valid messages to be taken");
      ledger_.detail(RuleId::stays_open) = ledger_.sent.to_string();
    });
    attempt(RuleId::decodes, [&] { client_->require_well_formed(); });
    ledger_.add_to(report);
  }

 private:
  void attempt(RuleId rule_id, const std::function<void()>& step) {
    if (ledger_.halted()) return;
    try {
      step();
      ledger_.pass(rule_id);
    } catch (const client::Fault& fault) {
      ledger_.fail(rule_id, fault);
    }
  }

  bool with_input_;
  selkies::Ledger<RuleId> ledger_;
  EventLoop loop_;
  std::unique_ptr<Client> client_;
  std::set<std::string> keys_;
  std::set<std::uint8_t> buttons_;
};

}  // namespace

std::unique_ptr<selkies::Playback> start_playback(const client::Target& target, Dialect dialect,
                                                  bool with_input) {
  return std::make_unique<InputPlayback>(target, dialect, with_input);
}

}  // namespace deskproto::vnrit
