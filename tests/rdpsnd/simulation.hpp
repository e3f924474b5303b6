#pragma once

// The server's sound channel, a link and a client, on a simulated clock.

#include <algorithm>
#include <cstdint>
#include <deque>
#include <string>
#include <vector>

#include "reference_server/protocols/rdp/sound/channel.hpp"
#include "tests/allocations.hpp"
#include "tests/catch.hpp"

namespace deskproto::testing {

using namespace proto::rdpsnd;

/// Each sample holds the time of its capture, so what is played shows how late it is.
class ClockSource final : public server::audio::Source {
 public:
  static constexpr Milliseconds tick = 10;

  void capture(Milliseconds now) {
    samples_.fill(silent ? 0 : static_cast<std::int16_t>(now / tick));
    deliver(State::live, samples_);
  }

  bool silent = false;
  bool capturing = false;

 private:
  void start_capture() override { capturing = true; }
  void stop_capture() override { capturing = false; }

  std::array<std::int16_t, 960> samples_{};
};

enum class Confirms { twice, when_played, on_arrival, two_in_three, never };

struct Habits {
  /// The rate that is not resampled, and so keeps the source's times.
  std::vector<Format> formats{pcm_format(48'000)};
  std::uint16_t version = 8;
  std::uint32_t flags = capability::alive | capability::volume;
  Confirms confirms = Confirms::on_arrival;
  bool sends_quality = true;
  bool answers_training = true;
  Milliseconds link_delay = 10;   ///< Each way.
  std::size_t link_rate = 0;      ///< In bytes a second, towards the client. 0 for no limit.
  Milliseconds device_delay = 0;  ///< From the client's queue to its loudspeaker.
  Milliseconds block_takes = 40;  ///< More than 40 is a device that runs slow.
};

class Simulation {
 public:
  explicit Simulation(Habits client_habits = {}) : habits{std::move(client_habits)} {}

  void run(Milliseconds time) {
    for (const Milliseconds end = now + time; now < end;) {
      now += ClockSource::tick;
      allocations += allocations_in([&] { source.capture(now); });
      carry(upward_, [&](proto::Bytes message) { channel.receive(message); }, true);
      while (!socket_full) {
        std::optional<proto::Bytes> message;
        allocations += allocations_in([&] { message = channel.next(); });
        if (!message) break;
        link_free_at_ = std::max(link_free_at_, now * 1000);
        if (habits.link_rate != 0)
          link_free_at_ +=
              static_cast<Milliseconds>(message->size() * 1'000'000 / habits.link_rate);
        downward_.push_back(
            {link_free_at_ / 1000 + habits.link_delay, {message->begin(), message->end()}});
      }
      most_on_link = std::max(most_on_link, downward_.size());
      if (!link_down) carry(downward_, [&](proto::Bytes message) { hear(message); }, false);
      play();
    }
  }

  /// The names of the messages that the client has had since the last call, but for repeats.
  std::string take_story() { return std::exchange(story_, {}); }
  /// What waits in the client. Unlike `delay`, it is known for compressed sound too.
  Milliseconds unplayed() const { return device_free_at_ - now; }

  Habits habits;
  Milliseconds now = 0;
  ClockSource source;
  server::rdp::SoundChannel channel{source, "client", [] {}, [this] { return now; }};
  bool socket_full = false;
  bool link_down = false;  ///< The socket takes everything, and delivers it later.

  std::size_t allocations = 0;  ///< By the channel.
  std::size_t most_on_link = 0;
  std::size_t blocks = 0;
  Audio last_block;  ///< Without its bytes.
  std::size_t least_size = SIZE_MAX;
  int gaps = 0;            ///< Blocks that did not carry on from the one before.
  Milliseconds delay = 0;  ///< From the capture of the latest block to the start of its playing.
  Milliseconds longest_delay = 0;

 private:
  struct InTransit {
    Milliseconds due;
    std::vector<std::uint8_t> bytes;
  };
  struct Queued {
    std::uint8_t block;
    Milliseconds captured;
    Milliseconds starts;
  };

  void carry(std::deque<InTransit>& link, auto take, bool counted) {
    for (; !link.empty() && link.front().due <= now; link.pop_front()) {
      const std::size_t made = allocations_in([&] { take(link.front().bytes); });
      if (counted) allocations += made;
    }
  }

  void answer(const proto::Result<proto::MutableBytes>& message) {
    REQUIRE(message);
    upward_.push_back({now + habits.link_delay, {message->begin(), message->end()}});
  }
  void confirm(std::uint8_t block) { answer(client_.send_confirm(block, buffer_, now)); }

  void hear(proto::Bytes message) {
    const proto::Result<Event> event = client_.receive(message, now);
    REQUIRE(event);
    const std::string name = " " + std::string{name_of(event->message)};
    if (name != " Wave" && !story_.ends_with(name)) story_ += name;
    proto::match(
        event->message,
        [&](const ServerFormats&) {
          answer(client_.send_unchecked(
              ClientFormats{
                  .flags = habits.flags, .version = habits.version, .formats = habits.formats},
              buffer_));
          if (habits.version >= 6 && habits.sends_quality) {
            answer(client_.send(QualityMode{}, buffer_));
          }
        },
        [&](const Training& training) {
          if (!habits.answers_training) return;
          answer(client_.send(TrainingConfirm{training.timestamp, training.pack_size}, buffer_));
        });
    if (event->audio) queue(*event->audio);
  }

  void queue(const Audio& audio) {
    REQUIRE((audio.in_sequence && client_.conversation().trained()));
    REQUIRE(!client_.conversation().closed());
    ++blocks;
    last_block = audio;
    least_size = std::min(least_size, audio.size());
    proto::wire::Reader in{audio.head.empty() ? audio.tail : audio.head};
    const Milliseconds captured = (in.read(u16le) - 1) * ClockSource::tick;
    if (blocks > 1 && captured != last_captured_ + 40) ++gaps;
    last_captured_ = captured;

    const bool at_once = habits.confirms == Confirms::twice ||
                         habits.confirms == Confirms::on_arrival ||
                         (habits.confirms == Confirms::two_in_three && blocks % 3 != 0);
    if (at_once) confirm(audio.block);
    const Milliseconds starts = std::max(now, device_free_at_);
    device_free_at_ = starts + habits.block_takes;
    queue_.push_back({audio.block, captured, starts + habits.device_delay});
  }

  void play() {
    for (; !queue_.empty() && queue_.front().starts + 40 <= now; queue_.pop_front()) {
      delay = queue_.front().starts - queue_.front().captured;
      longest_delay = std::max(longest_delay, delay);
      if (habits.confirms == Confirms::twice || habits.confirms == Confirms::when_played) {
        confirm(queue_.front().block);
      }
    }
  }

  Client client_;
  std::array<std::uint8_t, 512> buffer_{};
  std::deque<InTransit> downward_;
  std::deque<InTransit> upward_;
  std::deque<Queued> queue_;
  std::string story_;
  std::int64_t link_free_at_ = 0;  ///< In microseconds.
  Milliseconds last_captured_ = 0;
  Milliseconds device_free_at_ = 0;
};

}  // namespace deskproto::testing
