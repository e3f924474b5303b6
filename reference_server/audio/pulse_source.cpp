#include "reference_server/audio/pulse_source.hpp"

#include <algorithm>
#include <atomic>
#include <climits>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>
#include <vector>

#include "reference_server/audio/backlog.hpp"
#include "reference_server/audio/pulse_recording.hpp"
#include "support/failure.hpp"
#include "support/log.hpp"

namespace deskproto::server::audio {
namespace {

using namespace std::chrono_literals;
using std::chrono::milliseconds;

constexpr auto tick = 10ms;
constexpr auto connect_timeout = 5s;
constexpr auto retry_interval = 500ms;
/// A device that was idle can take seconds to wake, and a suspended one gives nothing.
constexpr auto stall_timeout = 250ms;

std::shared_ptr<pa_mainloop> make_mainloop() {
  pa_mainloop* const mainloop = pa_mainloop_new();
  if (mainloop == nullptr) throw Failure{"libpulse could not start; raise the limit on open files"};
  return {mainloop, pa_mainloop_free};
}

/// libpulse runs on a thread of its own, since connecting can block and capture must not wait for
/// the event loop.
class PulseSource final : public Source {
 public:
  PulseSource(EventLoop& loop, std::string device) : loop_{loop}, device_{std::move(device)} {
    thread_ = std::thread{[this] { run(); }};
  }

  ~PulseSource() override {
    command(quit);
    thread_.join();
  }

 private:
  /// Each capture has a number of its own, so that none hears what an earlier one left behind.
  using Order = int;
  static constexpr Order idle = 0;
  static constexpr Order quit = -1;

  struct Handover {
    bool posted = false;
    State state = State::starting;
    std::vector<std::int16_t> samples;
  };

  // On the event loop.

  void start_capture() override { command(captures_ = captures_ % INT_MAX + 1); }
  void stop_capture() override { command(idle); }

  void command(Order order) {
    {
      const std::scoped_lock lock{mutex_};
      order_ = order;
      handover_.state = State::starting;
      handover_.samples.clear();
    }
    order_.notify_one();
  }

  void collect() {
    std::unique_lock lock{mutex_};
    const State state = handover_.state;
    collected_.clear();
    collected_.swap(handover_.samples);
    handover_.posted = false;
    lock.unlock();
    if (state != State::starting) deliver(state, collected_);
  }

  // On the capture thread.

  void run() {
    for (Order order = order_; order != quit; order = order_) {
      if (order == idle) {
        order_.wait(idle);
      } else {
        capture(order);
      }
    }
  }

  void capture(Order order) {
    std::vector<std::int16_t> samples;
    std::optional<PulseRecording> recording;
    State state = State::starting;
    auto attempt_at = Clock::now();
    auto silence_from = attempt_at;

    while (order_ == order) {
      if (!recording && Clock::now() >= attempt_at) {
        recording.emplace(mainloop_.get(), device_, samples);
        attempt_at = Clock::now();
      }
      iterate();
      const auto now = Clock::now();
      const State before = state;

      if (recording && recording->started()) {
        state = State::live;
        warned_ = false;
        // A device that has gone is no outage if another takes its place at once.
        if (!recording->failure().empty()) {
          recording.reset();
          attempt_at += retry_interval;  // In the past, unless it is cut short again and again.
        }
      } else if (recording &&
                 (!recording->failure().empty() || now > attempt_at + connect_timeout)) {
        recording->give_up();
        if (!std::exchange(warned_, true)) log::warn("no sound for now: {}", recording->failure());
        recording.reset();
        state = State::absent;
        attempt_at = now + retry_interval;
      }

      if (!samples.empty() || before == State::starting) {
        silence_from = now + stall_timeout;
      } else if (now > silence_from) {
        const auto gap = std::chrono::floor<milliseconds>(now - silence_from);
        samples.resize(frames_in(std::min(gap, Backlog::limit)) * channels);
        silence_from += gap;
      }
      if (!samples.empty() || state != before) hand_over(order, state, samples);
      samples.clear();
    }
  }

  /// Waits for libpulse's events for a tick at most, and handles them.
  void iterate() {
    pa_mainloop_prepare(mainloop_.get(), std::chrono::microseconds{tick}.count());
    pa_mainloop_poll(mainloop_.get());
    pa_mainloop_dispatch(mainloop_.get());
  }

  void hand_over(Order order, State state, Samples samples) {
    constexpr std::size_t most = 2 * frames_in(Backlog::limit) * channels;
    const std::scoped_lock lock{mutex_};
    if (order_ != order) return;
    handover_.state = state;
    if (handover_.samples.size() > most) handover_.samples.clear();
    handover_.samples.insert(handover_.samples.end(), samples.begin(), samples.end());
    if (std::exchange(handover_.posted, true)) return;
    loop_.post([this, alive = std::weak_ptr{mainloop_}] {
      if (!alive.expired()) collect();
    });
  }

  EventLoop& loop_;
  const std::string device_;
  const std::shared_ptr<pa_mainloop> mainloop_ = make_mainloop();
  Order captures_ = 0;
  std::vector<std::int16_t> collected_;
  bool warned_ = false;

  std::mutex mutex_;
  std::atomic<Order> order_ = idle;
  Handover handover_;
  std::thread thread_;
};

}  // namespace

std::unique_ptr<Source> make_pulse_source(EventLoop& loop, std::string device) {
  return std::make_unique<PulseSource>(loop, std::move(device));
}

}  // namespace deskproto::server::audio
