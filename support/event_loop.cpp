#include "support/event_loop.hpp"

#include <asio/executor_work_guard.hpp>
#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/signal_set.hpp>
#include <asio/steady_timer.hpp>
#include <atomic>
#include <csignal>
#include <map>
#include <optional>
#include <utility>

#include "support/memory.hpp"
#include "support/pooled.hpp"

namespace deskproto {
namespace {

/// Zero while time is real.
std::atomic<Clock::time_point> manual_now;

struct Signals {
  explicit Signals(asio::io_context& context) : set{context} { await(); }

  void await() {
    set.async_wait([this](const asio::error_code& error, int /*number*/) {
      if (error) return;
      await();
      handler();
    });
  }

  asio::signal_set set;
  std::function<void()> handler;
};

}  // namespace

Clock::time_point Clock::now() noexcept {
  const time_point manual = manual_now.load(std::memory_order_relaxed);
  return manual != time_point{} ? manual : steady_clock::now();
}

struct EventLoop::State {
  std::pmr::unsynchronized_pool_resource handler_memory;
  asio::io_context context{1};
  asio::executor_work_guard<asio::io_context::executor_type> work{context.get_executor()};
  std::optional<Signals> termination;
  std::optional<Signals> child_exit;
  Clock::time_point deadline = Clock::time_point::max();
  std::optional<std::multimap<Clock::time_point, std::function<void()>>> manual_timers;
};

EventLoop::EventLoop() : state_{std::make_unique<State>()} {}
EventLoop::~EventLoop() = default;

void EventLoop::run() {
  state_->deadline = Clock::time_point::max();
  const auto run_handlers = [this] { state_->context.run(); };
  while (!if_memory_allows("an event", run_handlers)) continue;
  state_->context.restart();
}

bool EventLoop::run_until(const std::function<bool()>& done, Clock::time_point deadline) {
  while (!done()) {
    state_->deadline = deadline;
    if (state_->context.run_one_until(deadline) == 0) {
      state_->context.restart();
      return done();
    }
  }
  return true;
}

Clock::duration EventLoop::overdue() const { return Clock::now() - state_->deadline; }

void EventLoop::stop() { state_->context.stop(); }

void EventLoop::post(std::function<void()> work) { asio::post(state_->context, std::move(work)); }

void EventLoop::on_termination(std::function<void()> handler) {
  if (!state_->termination) {
    asio::signal_set& signals = state_->termination.emplace(state_->context).set;
    for (const int number : {SIGINT, SIGTERM, SIGQUIT}) signals.add(number);
    for (const int number : {SIGHUP, SIGUSR1, SIGUSR2, SIGXCPU}) {
      // One that is ignored, as SIGHUP is under nohup, was meant to leave the program running.
      struct sigaction inherited{};
      sigaction(number, nullptr, &inherited);
      if (inherited.sa_handler != SIG_IGN) signals.add(number);
    }
  }
  state_->termination->handler = std::move(handler);
}

void EventLoop::on_child_exit(std::function<void()> handler) {
  Signals& signals = state_->child_exit.emplace(state_->context);
  signals.set.add(SIGCHLD);
  signals.handler = std::move(handler);
}

asio::io_context& EventLoop::context() { return state_->context; }
std::pmr::memory_resource& EventLoop::handler_memory() { return state_->handler_memory; }

ManualTime::ManualTime(EventLoop& loop) : loop_{loop} {
  loop.state_->manual_timers.emplace();
  manual_now = Clock::now();
}

ManualTime::~ManualTime() {
  loop_.state_->manual_timers.reset();
  manual_now = Clock::time_point{};
}

void ManualTime::advance(Clock::duration duration) {
  const Clock::time_point end = Clock::now() + duration;
  auto& timers = *loop_.state_->manual_timers;
  for (;;) {
    while (loop_.context().poll() > 0) continue;
    if (timers.empty() || timers.begin()->first > end) break;
    const auto due = timers.extract(timers.begin());
    manual_now = std::max(due.key(), Clock::now());
    due.mapped()();
  }
  manual_now = end;
}

struct Timer::State {
  explicit State(EventLoop& owner) : loop{owner}, timer{owner.context()} {}

  EventLoop& loop;
  asio::steady_timer timer;
  std::function<void()> callback;
  // Asio cannot recall a wait that has already expired, so each start has a number.
  std::uint64_t generation = 0;
};

Timer::Timer(EventLoop& loop) : state_{std::make_shared<State>(loop)} {}
Timer::~Timer() = default;

void Timer::start(Clock::duration delay, std::function<void()> callback) {
  state_->callback = std::move(callback);
  const auto expire = [weak = std::weak_ptr{state_}, generation = ++state_->generation] {
    const auto state = weak.lock();
    if (!state || state->generation != generation) return;
    if (const auto due = std::exchange(state->callback, nullptr)) due();
  };
  if (auto& manual = state_->loop.state_->manual_timers) {
    manual->emplace(Clock::now() + delay, expire);
    return;
  }
  state_->timer.expires_after(delay);
  state_->timer.async_wait(
      pooled(state_->loop, [expire](const asio::error_code& /*error*/) { expire(); }));
}

void Timer::cancel() {
  ++state_->generation;
  state_->timer.cancel();
  state_->callback = nullptr;
}

bool Timer::running() const { return state_->callback != nullptr; }

}  // namespace deskproto
