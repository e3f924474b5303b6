#include "tests/server/wire.hpp"

#include <optional>
#include <utility>

#include "proto/adapters/channel.hpp"

namespace deskproto::server::test {

struct Wire::State : std::enable_shared_from_this<State> {
  State(EventLoop& event_loop, std::string host) : loop{event_loop}, peer{std::move(host), 40000} {}

  void step_soon() {
    if (std::exchange(posted, true)) return;
    loop.post([self = shared_from_this()] {
      self->posted = false;
      self->step();
    });
  }

  /// Makes at most one call to the server, since that may destroy its end.
  void step() {
    if (!stalled && !unsent.empty()) {
      received += std::exchange(unsent, {});
      drained = true;
      if (on_received) on_received();
    }
    if (handler == nullptr) return;
    if (closing || (hung_up && to_server.empty())) {
      std::exchange(handler, nullptr)->on_closed({});
    } else if (established) {
      step_soon();
      std::exchange(established, nullptr)();
    } else if (std::exchange(drained, false)) {
      step_soon();
      handler->on_drained();
    } else if (!paused && !to_server.empty()) {
      step_soon();
      const std::string piece = to_server.substr(0, 4096);
      to_server.erase(0, piece.size());
      handler->on_data(proto::as_bytes(piece));
    }
  }

  EventLoop& loop;
  Endpoint peer;
  Stream::Handler* handler = nullptr;
  std::function<void()> on_received, established;
  std::string to_server, unsent, received;
  std::optional<Clock::time_point> silent_since;
  bool posted = false, stalled = false, drained = false, paused = false;
  bool encrypted = false, closing = false, hung_up = false;
};

class Wire::ServerEnd final : public Stream {
 public:
  explicit ServerEnd(std::shared_ptr<State> state) : state_{std::move(state)} {}
  ~ServerEnd() override {
    change().handler = nullptr;
    state_->closing = true;
  }

  void start(Handler& handler) override { change().handler = &handler; }
  void pause_reading(bool paused) override {
    if (paused != state_->paused) change().paused = paused;
  }
  void write(proto::Bytes bytes) override {
    if (!state_->closing) change().unsent += proto::as_text(bytes);
  }
  void write(proto::Bytes bytes, std::shared_ptr<const void> /*owner*/) override { write(bytes); }
  std::size_t unsent() const override { return state_->unsent.size(); }
  void start_tls(std::unique_ptr<Channel> /*channel*/, std::function<void()> established) override {
    change().established = std::move(established);
    state_->encrypted = true;
  }
  bool encrypted() const override { return state_->encrypted; }
  void close() override { change().closing = true; }
  std::chrono::milliseconds silence(bool /*must_answer*/) const override {
    const Clock::time_point now = Clock::now();
    return std::chrono::floor<std::chrono::milliseconds>(now - state_->silent_since.value_or(now));
  }
  const Endpoint& peer() const override { return state_->peer; }

 private:
  State& change() {
    state_->step_soon();
    return *state_;
  }

  std::shared_ptr<State> state_;
};

Wire::Wire(EventLoop& loop, std::string host)
    : state_{std::make_shared<State>(loop, std::move(host))} {}

std::unique_ptr<Stream> Wire::stream() { return std::make_unique<ServerEnd>(state_); }

void Wire::send(std::string_view bytes) {
  if (state_->silent_since) return;
  state_->to_server += bytes;
  state_->step_soon();
}

void Wire::hang_up() {
  state_->hung_up = true;
  state_->on_received = nullptr;
  state_->step_soon();
}

void Wire::stall(bool stalled) {
  state_->stalled = stalled;
  state_->step_soon();
}

void Wire::fall_silent() { state_->silent_since = Clock::now(); }
void Wire::on_received(std::function<void()> handler) { state_->on_received = std::move(handler); }
std::string& Wire::received() { return state_->received; }
bool Wire::closed() const { return state_->closing; }
std::size_t Wire::unread_by_server() const { return state_->to_server.size(); }
std::size_t Wire::unsent_by_server() const { return state_->unsent.size(); }

}  // namespace deskproto::server::test
