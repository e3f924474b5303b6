#include "reference_server/protocols/selkies/link.hpp"

#include <utility>

#include "support/log.hpp"

namespace deskproto::server::selkies {
namespace {

using proto::selkies::Form;
using proto::selkies::RawMessage;

constexpr std::uint64_t most_logged_skips = 5;
constexpr std::chrono::seconds skip_period{10};

/// The fields are left out, as they may be keystrokes or a clipboard.
std::string_view type_of(RawMessage raw) {
  constexpr std::size_t longest = 24;
  return proto::as_text(proto::selkies::csv::before(proto::up_to(raw.bytes, longest), ','));
}

}  // namespace

Link::~Link() { report_unlogged(); }

void Link::skip(RawMessage raw, std::string_view fault) {
  ++tally_.dropped_messages;
  if (const auto now = Clock::now(); skips_ == 0 || now - skips_since_ > skip_period) {
    report_unlogged();
    skips_since_ = now;
  }
  if (++skips_ > most_logged_skips) return;
  if (raw.form == Form::binary) return log::warn("{}: skipped a message: {}", name_, fault);
  log::warn("{}: skipped a message of type '{}': {}", name_, type_of(raw), fault);
}

void Link::report_unlogged() {
  if (const auto count = std::exchange(skips_, 0); count > most_logged_skips) {
    log::warn("{}: skipped {} more invalid messages", name_, count - most_logged_skips);
  }
}

void Link::fail(std::string_view reason) {
  if (std::exchange(failed_, true)) return;
  log::warn("{}: closing the connection: {}", name_, reason);
  close(reason);
}

}  // namespace deskproto::server::selkies
