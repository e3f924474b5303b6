#include "conformance/captures/selkies_follower.hpp"

#include <fmt/format.h>

#include <utility>

#include "support/explain.hpp"

namespace deskproto::captures {
namespace {

using proto::selkies::Form;

constexpr std::size_t longest_message = 64U << 20;
constexpr std::size_t longest_before_recognition = 1U << 20;
constexpr std::size_t most_waiting = 32;

}  // namespace

bool SelkiesFollower::receive(Side from, Time time, const proto::websocket::Data& data) {
  if (silent_[index_of(from)]) return true;
  Gathered& message = unfinished_[index_of(from)];
  message.bytes.insert(message.bytes.end(), data.payload.data.begin(), data.payload.data.end());
  if (!observer_ && message.bytes.size() > longest_before_recognition) return false;
  if (message.bytes.size() > longest_message) {
    silent_[index_of(from)] = true;
    message = {};
    notify(
        from, time, Notice::Kind::malformed,
        fmt::format("a message is over 64 MiB; the rest from the {} is not read", name_of(from)));
    return true;
  }
  if (!data.ends_message()) return true;
  const Form form = data.type == proto::websocket::Opcode::text ? Form::text : Form::binary;
  Gathered whole{from, time, form, std::exchange(message.bytes, {})};
  if (!observer_) return recognise(std::move(whole));
  report(whole);
  return true;
}

bool SelkiesFollower::recognise(Gathered message) {
  if (const auto dialect =
          selkies::signalling_opened_by(message.from, {message.form, message.bytes})) {
    waiting_.push_back(std::move(message));
    begin(*dialect);
    return true;
  }
  const bool document =
      belongs_to(selkies::Dialect::document, message.from, {message.form, message.bytes});
  const bool upstream =
      belongs_to(selkies::Dialect::upstream, message.from, {message.form, message.bytes});
  if (!document && !upstream && message.from == Side::server) return false;
  waiting_.push_back(std::move(message));
  if (document == upstream) return waiting_.size() < most_waiting;
  begin(document ? selkies::Dialect::document : selkies::Dialect::upstream);
  return true;
}

void SelkiesFollower::begin(selkies::Dialect dialect) {
  observer_.emplace(dialect);
  protocol_ = name_of(dialect);
  for (const Gathered& each : std::exchange(waiting_, {})) report(each);
}

void SelkiesFollower::report(const Gathered& gathered) {
  const SelkiesMessage message = observer_->read(gathered.from, {gathered.form, gathered.bytes});
  context_.listener.on_selkies({context_.connection, gathered.time, gathered.from, protocol_},
                               message, !std::exchange(began_, true));
  // The rules of order depend on what both sides have said.
  if (message.error && !(message.parsed() && (silent_[0] || silent_[1]))) {
    notify(gathered.from, gathered.time, Notice::Kind::violation, explain(message.error));
  }
}

void SelkiesFollower::end(Side from, Time time, const Ending& ending) {
  if (ending.loses_bytes()) silent_[index_of(from)] = true;
  // A peer that is hung up on stops wherever it is.
  const bool excused = silent_[index_of(from)] || hung_up_;
  hung_up_ |= ending.cause == Ending::Cause::closed;
  if (excused) return;
  if (!observer_ && from == Side::server) {
    notify(from, time, Notice::Kind::unreadable, "the messages are too few to tell their protocol");
  } else if (!unfinished_[index_of(from)].bytes.empty()) {
    notify(from, time, Notice::Kind::incomplete,
           fmt::format("the {}'s last message has no end; close the viewer before stopping the "
                       "capture",
                       name_of(from)));
  }
}

void SelkiesFollower::notify(Side from, Time time, Notice::Kind kind, std::string text) const {
  context_.listener.on_notice({context_.connection, time, from, protocol_},
                              {kind, std::move(text)});
}

}  // namespace deskproto::captures
