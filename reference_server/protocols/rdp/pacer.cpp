#include "reference_server/protocols/rdp/pacer.hpp"

#include <utility>

namespace deskproto::server::rdp {
namespace {

using namespace std::chrono_literals;

constexpr int coarsest = 8;

}  // namespace

Pacer::Pacer(EventLoop& loop, const Stream& stream, Clock::duration round_trip,
             std::function<void()> on_turn)
    : stream_{stream},
      on_turn_{std::move(on_turn)},
      budget_{coarsest},
      turn_timer_{loop},
      socket_timer_{loop} {
  link_.measured(round_trip / 1us);
}

bool Pacer::has_turn() {
  if (link_.is_near()) return true;
  const auto turn = link_.next_turn();
  const std::int64_t now = microseconds_of(Clock::now());
  if (turn > now) turn_timer_.start((*turn - now) * 1us, [this] { on_turn_(); });
  return turn && *turn <= now;
}

void Pacer::begin_frame(const proto::FrameBudget::Spending& frame) {
  if (link_.is_near()) return;
  const std::int64_t now = microseconds_of(Clock::now());
  // A frame that is too large goes all the same, since later ones refer to it.
  budget_.spend(frame, now);
  link_.sent(frame.bytes, now);
}

void Pacer::on_acknowledged(std::size_t in_flight) {
  while (link_.unanswered() > in_flight) link_.answered(microseconds_of(Clock::now()));
}

void Pacer::watch_socket() {
  if (link_.is_near()) return;
  ends_.push_back(stream_.progress().value_or(Stream::Progress{}).written);
  look_at_socket();
}

/// The kernel has no event for an acknowledgement.
void Pacer::look_at_socket() {
  const std::uint64_t acknowledged =
      stream_.progress().value_or(Stream::Progress{0, UINT64_MAX}).acknowledged;
  const std::size_t arrived =
      std::erase_if(ends_, [&](std::uint64_t end) { return end <= acknowledged; });
  for (std::size_t frame = 0; frame < arrived; ++frame)
    link_.answered(microseconds_of(Clock::now()));
  if (arrived > 0) turn_timer_.start({}, [this] { on_turn_(); });
  if (!ends_.empty()) socket_timer_.start(5ms, [this] { look_at_socket(); });
}

}  // namespace deskproto::server::rdp
