#include "conformance/protocols/viewer_listener.hpp"

#include "proto/websocket/server.hpp"
#include "support/websocket_stream.hpp"

namespace deskproto {
namespace {

using namespace std::chrono_literals;
namespace ws = proto::websocket;

/// A browser sends its request at once, and any other viewer waits for our greeting.
constexpr auto time_for_a_request = 1s;

struct Upgrade final : Stream::Handler {
  explicit Upgrade(Stream& of) : stream{of} {}

  void on_data(proto::Bytes bytes) override {
    heard = true;
    for (const ws::Event& event : session.receive(bytes)) {
      const auto* request = std::get_if<proto::http::Request>(&event);
      if (request != nullptr) static_cast<void>(session.accept(*request, "binary"));
    }
    if (!session.error()) return;
    stream.write(session.pending_output());
    stream.close();
  }
  void on_closed(std::string_view /*reason*/) override { closed = true; }

  Stream& stream;
  ws::Server session{websocket_crypto()};
  bool heard = false;
  bool closed = false;
};

}  // namespace

ViewerListener::ViewerListener(EventLoop& loop, const Endpoint& where, bool takes_websocket)
    : loop_{loop}, listener_{loop, where, [this](std::unique_ptr<Stream> stream) {
                               constexpr std::size_t most_waiting = 16;
                               if (waiting_.size() == most_waiting) waiting_.pop_front();
                               waiting_.push_back(std::move(stream));
                             }} {
  if (!takes_websocket) is_websocket_ = false;
}

bool ViewerListener::wait(const std::function<bool()>& done, const std::function<bool()>& give_up) {
  while (!loop_.run_until(done, Clock::now() + 20ms)) {
    if (give_up()) return false;
  }
  return true;
}

std::unique_ptr<Stream> ViewerListener::accept(const std::function<bool()>& give_up) {
  while (wait([&] { return !waiting_.empty(); }, give_up)) {
    std::unique_ptr<Stream> stream = std::move(waiting_.front());
    waiting_.pop_front();
    if (auto opened = open(std::move(stream), give_up)) return opened;
  }
  return nullptr;
}

std::unique_ptr<Stream> ViewerListener::open(std::unique_ptr<Stream> stream,
                                             const std::function<bool()>& give_up) {
  if (is_websocket_ == false) return stream;
  Upgrade upgrade{*stream};
  stream->start(upgrade);
  if (!is_websocket_ && !loop_.run_until([&] { return upgrade.heard || upgrade.closed; },
                                         Clock::now() + time_for_a_request)) {
    is_websocket_ = false;
    return stream;
  }
  const auto is_open = [&] { return upgrade.session.stage() == ws::Stage::open; };
  // A browser may open a connection that it never uses.
  wait([&] { return is_open() || upgrade.closed || (!upgrade.heard && !waiting_.empty()); },
       give_up);
  if (!is_open() || upgrade.closed) return nullptr;
  is_websocket_ = true;
  return make_websocket_stream(loop_, std::move(stream), upgrade.session, {});
}

void ViewerListener::drop_waiting() {
  loop_.run_until([] { return false; }, Clock::now() + 2ms);
  waiting_.clear();
}

}  // namespace deskproto
