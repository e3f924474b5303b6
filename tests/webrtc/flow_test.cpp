#include <algorithm>
#include <deque>
#include <vector>

#include "reference_server/transports/webrtc/ice_checks.hpp"
#include "reference_server/transports/webrtc/rate_control.hpp"
#include "reference_server/transports/webrtc/video_queue.hpp"
#include "tests/catch.hpp"

using namespace std::chrono_literals;
using deskproto::Clock;
using deskproto::server::webrtc::Packet;
using deskproto::server::webrtc::RateControl;
using deskproto::server::webrtc::VideoQueue;

namespace {

/// Runs `rate` for a time in which `lost` of every 100 packets are lost.
int run(RateControl& rate, Clock::duration time, std::size_t lost) {
  for (auto i = time / RateControl::interval; i > 0; --i) {
    rate.on_sent(100);
    rate.on_lost(lost);
    rate.on_feedback();
    rate.update();
  }
  return rate.target_kbps();
}

/// Packets of 1000 bytes, which start with their sequence numbers.
struct NumberedQueue : VideoQueue {
  using VideoQueue::VideoQueue;

  void add(int count) {
    for (Packet packet{{}, 1000}; count > 0; --count) {
      proto::wire::u16.store(packet.storage.data(), next_sequence());
      push(packet);
    }
  }

  /// What is sent in that time, at 8000 kbit/s: one packet in a millisecond.
  std::vector<int> drain(Clock::duration time) {
    std::vector<int> sent;
    for (const auto end = now + time; now < end; now += 5ms) {
      for (proto::Bytes bytes; !(bytes = pop(now, 8000)).empty();) {
        sent.push_back(proto::wire::u16.load(bytes.data()));
      }
    }
    return sent;
  }

  Request ask(int sequence) { return request(static_cast<std::uint16_t>(sequence), now, 50ms); }

  Clock::time_point now = Clock::time_point{} + 1h;
};

}  // namespace

TEST_CASE("the rate drops under loss, and recovers to its ceiling and no further") {
  RateControl rate{4000};
  CHECK(run(rate, 10s, 1) == 4000);
  const int dropped = run(rate, 5s, 10);
  CHECK(dropped < 2500);
  CHECK(dropped > 2000);
  CHECK(rate.loss() > 0.09);
  CHECK(run(rate, 10s, 4) == dropped);
  CHECK(run(rate, 20s, 100) == RateControl::floor_kbps);
  CHECK(run(rate, 5s, 0) < 1000);
  CHECK(run(rate, 20s, 0) == 4000);
}

TEST_CASE("the rate settles at what a narrow link carries") {
  constexpr int link_kbps = 1000;
  RateControl rate{8000};
  for (int i = 0; i < 120; ++i) {
    const int excess = std::max(rate.target_kbps() - link_kbps, 0);
    run(rate, RateControl::interval, static_cast<std::size_t>(100 * excess / rate.target_kbps()));
    if (i < 30) continue;
    CHECK(rate.target_kbps() > 0.9 * link_kbps);
    CHECK(rate.target_kbps() < 1.15 * link_kbps);
  }
}

TEST_CASE("one packet lost out of a few does not lower the rate") {
  RateControl rate{4000};
  rate.on_sent(2);
  rate.on_lost(1);
  rate.update();
  CHECK(rate.target_kbps() == 4000);
}

TEST_CASE("the rate does not climb while the receiver is silent") {
  RateControl rate{4000};
  run(rate, 20s, 100);
  for (int i = 0; i < 100; ++i) rate.update();
  CHECK(rate.target_kbps() < 400);
}

TEST_CASE("a growing queue lowers the rate, and a slower route does not for ever") {
  RateControl rate{4000};
  const auto report = [&rate](Clock::duration round_trip) {
    rate.on_round_trip(round_trip);
    return run(rate, 1s, 0);
  };
  CHECK(report(20ms) == 4000);
  CHECK(report(500ms) == 4000);
  CHECK(report(500ms) == 3200);
  for (int i = 0; i < 60; ++i) report(500ms);
  CHECK(rate.target_kbps() == 4000);
}

TEST_CASE("transport-wide feedback follows a link down and up, with a short queue and no loss") {
  struct Flight {
    std::int64_t sent, arrived;
  };
  constexpr std::int64_t ms = 1000, one_way = 20 * ms, packet_bits = 9600;
  const std::int64_t receiver_ahead = GENERATE(-500'000 * ms, 7 * ms);
  RateControl rate{8000};
  deskproto::server::webrtc::QueueGauge gauge;
  std::deque<Flight> flights;
  std::int64_t now = 0, link_free = 0, owed_bits = 0;
  const auto worst_queue_in = [&](std::int64_t seconds, std::int64_t link_kbps) {
    std::int64_t worst = 0;
    for (const std::int64_t end = now + seconds * 1000 * ms; now < end; now += ms) {
      if (now % (33 * ms) == 0) owed_bits += 33 * rate.target_kbps();
      for (; owed_bits >= packet_bits; owed_bits -= packet_bits) {
        if (link_free - now > 250 * ms) continue;
        link_free = std::max(link_free, now) + packet_bits * ms / link_kbps;
        flights.push_back({now, link_free + one_way});
        worst = std::max(worst, link_free - now);
      }
      if (now % (100 * ms) != 0) continue;
      for (; !flights.empty() && flights.front().arrived + one_way <= now; flights.pop_front()) {
        gauge.on_arrival(flights.front().sent, flights.front().arrived + receiver_ahead,
                         packet_bits / 8);
      }
      rate.on_reading(gauge.take());
    }
    return worst / ms;
  };
  worst_queue_in(5, 20'000);
  CHECK(rate.target_kbps() == 8000);
  worst_queue_in(2, 1000);
  CHECK(worst_queue_in(60, 1000) < 60);
  CHECK(rate.target_kbps() > 750);
  CHECK(rate.target_kbps() < 900);
  worst_queue_in(4, 20'000);
  CHECK(rate.target_kbps() == 8000);
}

TEST_CASE("only an address of another host's own is checked") {
  const auto is_checked = [](std::string_view address, std::uint16_t port = 50'000,
                             std::string_view transport = "UDP") {
    return deskproto::server::webrtc::address_to_check(
               {.transport = transport, .address = address, .port = port})
        .has_value();
  };
  for (const char* address : {"203.0.113.7", "10.0.0.2", "2001:db8::7"}) CHECK(is_checked(address));
  for (const char* address :
       {"127.0.0.1", "::1", "::ffff:127.0.0.1", "0.0.0.0", "::", "169.254.1.1", "fe80::1",
        "224.0.0.251", "255.255.255.255", "ff02::1", "a.local"}) {
    CAPTURE(address);
    CHECK_FALSE(is_checked(address));
  }
  CHECK_FALSE(is_checked("203.0.113.7", 53));
  CHECK_FALSE(is_checked("203.0.113.7", 50'000, "tcp"));
}

TEST_CASE("ICE checks are limited in rate and in number, and end with their peer") {
  using deskproto::server::webrtc::IceChecks;
  deskproto::EventLoop loop;
  deskproto::ManualTime time{loop};
  IceChecks checks{loop};
  int staying = 0, leaving = 0;
  for (int i = 0; i < 100; ++i) {
    checks.add(&staying, [&] { ++staying; });
    checks.add(&leaving, [&] { ++leaving; });
  }
  time.advance(1s);
  CHECK(staying + leaving == 1 + 1s / IceChecks::pause);
  checks.remove(&leaving);
  leaving = 0;
  time.advance(10min);
  CHECK(staying == 100 * IceChecks::most_tries);
  CHECK(leaving == 0);
}

TEST_CASE("a new ceiling applies at once, unless loss holds the rate down") {
  RateControl rate{1000};
  rate.set_ceiling(4000);
  CHECK(rate.target_kbps() == 4000);
  const int dropped = run(rate, 2s, 20);
  rate.set_ceiling(8000);
  CHECK(rate.target_kbps() == dropped);
  rate.set_ceiling(100);
  CHECK(run(rate, 2s, 50) == 100);
}

TEST_CASE("a large frame is paced, and leaves whole and in order across the wrap") {
  NumberedQueue queue{65000};
  queue.add(3000);
  std::vector<int> sent = queue.drain(5ms);
  CHECK(sent.size() == 20);
  for (const int sequence : queue.drain(1s)) sent.push_back(sequence);
  CHECK(sent.size() >= 1019);
  CHECK(sent.size() <= 1021);
  CHECK(queue.unsent_bytes() == 1000 * (3000 - sent.size()));
  queue.add(2000);
  for (const int sequence : queue.drain(5s)) sent.push_back(sequence);
  std::vector<int> expected(5000);
  for (int i = 0; int& sequence : expected) sequence = (65000 + i++) % 65536;
  CHECK(sent == expected);
  CHECK(queue.idle());
}

TEST_CASE("lost packets go again before new ones, once for each round trip") {
  using enum VideoQueue::Request;
  NumberedQueue queue{65000};
  CHECK(queue.ask(64999) == unknown);
  queue.add(1100);
  queue.drain(2s);
  const int last = (65000 + 1099) % 65536;
  const int oldest = 65000 + 1100 - 1024;
  queue.add(1);
  CHECK(queue.ask(last + 1) == unknown);
  CHECK(queue.ask(oldest - 1) == too_old);
  CHECK(queue.ask(3) == first);
  CHECK(queue.ask(oldest) == first);
  CHECK(queue.ask(3) == repeated);
  CHECK(queue.drain(5ms) == std::vector{oldest, 3, last + 1});
  CHECK(queue.ask(3) == repeated);
  CHECK(queue.drain(50ms).empty());
  CHECK(queue.ask(3) == repeated);
  queue.repeat_last();
  CHECK(queue.drain(5ms) == std::vector{3, last + 1});
  CHECK(queue.packets_resent() == 4);
}

TEST_CASE("a slow stream keeps three seconds of packets, and little more") {
  using enum VideoQueue::Request;
  NumberedQueue queue{0};
  for (int frame = 0; frame < 500; ++frame) {
    queue.add(2);
    queue.drain(40ms);
  }
  CHECK(queue.packets_forgotten() == 1000 - 192);
  CHECK(queue.ask(807) == too_old);
  CHECK(queue.ask(808) == first);
  CHECK(queue.ask(850) == first);
  queue.add(100);
  CHECK(queue.drain(5ms).front() == 808);
}
