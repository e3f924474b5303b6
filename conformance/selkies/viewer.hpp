#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "conformance/captures/selkies_media.hpp"
#include "conformance/captures/selkies_message.hpp"
#include "conformance/client/errors.hpp"
#include "conformance/client/target.hpp"
#include "conformance/selkies/contents.hpp"
#include "support/websocket_stream.hpp"

namespace deskproto::selkies {

namespace common = proto::selkies;
namespace document = proto::selkies::document;
namespace upstream = proto::selkies::upstream;
using captures::Dialect;
using captures::SelkiesMessage;

/// What a message is about. Each has rules of its own, so that one fault is reported once.
enum class Topic { other, greeting, pictures, frame_ids, sound, cursor, stats, clipboard };

/// A client of either dialect. It decodes and judges all that it is sent, answers pings,
/// acknowledges frames, and asks for nothing by itself. Waits throw `client::Fault`.
class Viewer final : private WebSocketStream::MessageHandler {
 public:
  /// Connects, and waits for `system,resolution` or `MODE websockets`. Throws `Failure` too.
  Viewer(EventLoop& loop, const client::Target& target, Dialect dialect);
  Viewer(const Viewer&) = delete;
  Viewer& operator=(const Viewer&) = delete;
  ~Viewer();

  template <class M>
  void send(const M& message) {
    std::vector<std::uint8_t> buffer(common::serialise_unchecked(message, {}).needed());
    send_raw(*common::serialise_unchecked(message, buffer));
  }
  void send_raw(common::RawMessage raw);

  /// Whether `done` came to hold in time. Throws if the server closes first.
  bool wait(const std::function<bool()>& done, Clock::duration patience);
  void await(const std::function<bool()>& done, const std::string& expected);
  template <class M>
  bool wait_for(std::size_t seen_before, Clock::duration patience) {
    return wait([&] { return count<M>() > seen_before; }, patience);
  }
  /// How long to wait for what a server may leave out.
  Clock::duration grace() const { return target_.timeout / 10; }

  /// Starts the video if the dialect needs that, and waits for the whole screen.
  void watch();
  /// Asks for the whole screen again, and waits for it.
  void refresh();
  /// Waits until the screen has been covered since `forget_picture`.
  void await_picture(const std::string& occasion, const std::function<void()>& remind = nullptr);
  void forget_picture() { canvas_.forget(); }
  client::Picture picture() const;

  bool broke(Topic topic) const { return faults_.contains(topic); }
  /// Throws the first fault of that topic, if there has been one.
  void require_kept(Topic topic) const;
  template <class M>
  std::size_t count() const {
    const auto found = counts_.find(M::name);
    return found == counts_.end() ? 0 : found->second;
  }

  Dialect dialect() const { return dialect_; }
  bool ended() const { return ending_.has_value(); }
  const captures::SelkiesCanvas& canvas() const { return canvas_; }
  const captures::SelkiesSound& sound() const { return sound_; }
  const Contents& contents() const { return contents_; }
  /// The latest whole text from the server, and how many there have been.
  const std::string& clipboard() const { return clipboard_; }
  std::size_t clipboards() const { return clipboards_; }

  /// Another viewer of the same server.
  std::unique_ptr<Viewer> companion() const {
    return std::make_unique<Viewer>(loop_, target_, dialect_);
  }

 private:
  void connect();
  void on_message(proto::websocket::Opcode type, proto::Bytes payload) override;
  void on_closed(std::string_view reason) override;
  void take(const SelkiesMessage& message);
  void take_frame(std::uint16_t id, bool may_start_afresh);
  void take_clipboard(const SelkiesMessage& message);

  EventLoop& loop_;
  const client::Target& target_;
  Dialect dialect_;
  captures::SelkiesObserver observer_{dialect_};
  captures::SelkiesCanvas canvas_;
  captures::SelkiesSound sound_;
  Contents contents_;
  std::map<std::string_view, std::size_t> counts_;
  std::map<Topic, client::Fault> faults_;
  std::size_t messages_ = 0;
  std::string first_message_;
  std::string other_protocol_;  ///< If the first message gave one away.
  std::string beyond_us_;       ///< Why the pictures cannot be judged.
  std::string farewell_;
  std::optional<std::string> ending_;
  std::optional<std::uint16_t> frame_id_;
  std::string clipboard_;
  std::string chunks_;
  std::size_t clipboards_ = 0;
  std::unique_ptr<WebSocketStream> stream_;
};

/// Throws `client::Fault` if `viewer`'s picture, after each `prepare`, is unlike that of new
/// viewers. A part counts only if they all agree on it, so a screen that moves is not accused.
void require_likeness(Viewer& viewer, const std::function<void()>& prepare);

}  // namespace deskproto::selkies
