#include "reference_server/protocols/rdp/pacer.hpp"

#include <utility>

namespace deskproto::server::rdp {
namespace {

using namespace std::chrono_literals;

constexpr int coarsest = 7;
constexpr int quantiser_at(int coarseness) { return 22 + 3 * coarseness; }
/// Each change between the two kinds of rate control costs a key frame.
constexpr auto least_time_narrow = 10s;

}  // namespace

Pacer::Pacer(EventLoop& loop, const Stream& stream, Clock::duration round_trip,
             std::function<void()> on_turn)
    : stream_{stream},
      budget_{coarsest},
      turn_timer_{loop, std::move(on_turn)},
      socket_timer_{loop} {
  link_.measured(round_trip / 1us);
}

Pacer::Allowance Pacer::allow(std::size_t owed_pixels, int video_kbps) {
  const std::optional<double> rate = link_.rate();
  Allowance allowed{budget_.allow(rate, owed_pixels), std::nullopt};
  const Clock::time_point now = Clock::now();
  // Most films change at half the frame rate that `video_kbps` is meant for.
  if (allowed.coarseness > 0 || (rate && *rate / 125 < video_kbps / 2.0))
    narrow_until_ = now + least_time_narrow;
  if (now < narrow_until_) allowed.quantiser = quantiser_at(allowed.coarseness);
  return allowed;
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
  if (arrived > 0) turn_timer_.on_answer();
  if (!ends_.empty()) socket_timer_.start(5ms, [this] { look_at_socket(); });
}

}  // namespace deskproto::server::rdp
