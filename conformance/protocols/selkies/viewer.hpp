#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "conformance/protocols/selkies/contents.hpp"
#include "conformance/protocols/selkies/judges/media.hpp"
#include "conformance/protocols/selkies/judges/message.hpp"
#include "conformance/protocols/selkies/socket.hpp"

namespace deskproto::selkies {

/// What a message is about. Each has rules of its own, so that one fault is reported once.
enum class Topic { other, greeting, pictures, frame_ids, sound, cursor, stats, clipboard };

/// A client of either dialect. It decodes and judges all that it is sent, answers pings,
/// acknowledges frames, and asks for nothing by itself. Waits throw `Fault`.
class Viewer final : public Socket {
 public:
  /// Connects, and waits for `system,resolution` or `MODE websockets`. Throws `Failure` too.
  Viewer(engine::Context& context, const Target& target, Dialect dialect);
  ~Viewer() override { close(); }

  /// Whether another `M` came in time. Throws if the server closes first.
  template <class M>
  bool wait_for(std::size_t seen_before, Clock::duration patience) {
    return wait_open([&] { return count<M>() > seen_before; }, patience);
  }
  std::string describe_silence() const override;

  /// Starts the video if the dialect needs that, and waits for the whole screen.
  void watch();
  /// Asks for the whole screen again, and waits for it.
  void refresh();
  /// Waits until the screen has been covered since `forget_picture`.
  void await_picture(const std::string& occasion, const std::function<void()>& remind = nullptr);
  void forget_picture() { canvas_.forget(); }
  pixels::Picture picture() const;

  bool broke(Topic topic) const { return faults_.contains(topic); }
  /// Throws the first fault of that topic, if there has been one.
  void require_kept(Topic topic) const;
  template <class M>
  std::size_t count() const {
    const auto found = counts_.find(M::name);
    return found == counts_.end() ? 0 : found->second;
  }

  const SelkiesCanvas& canvas() const { return canvas_; }
  const SelkiesSound& sound() const { return sound_; }
  const Contents& contents() const { return contents_; }
  /// The latest whole text from the server, and how many there have been.
  const std::string& clipboard() const { return clipboard_; }
  std::size_t clipboards() const { return clipboards_; }

  /// Another viewer of the same server.
  std::unique_ptr<Viewer> companion() const {
    return std::make_unique<Viewer>(context_, target_, dialect());
  }

 private:
  void connect();
  void take(const SelkiesMessage& message) override;
  void act_on(const SelkiesMessage& message);
  void take_frame(std::uint16_t id, bool may_start_afresh);
  void take_clipboard(const SelkiesMessage& message);

  const Target& target_;
  SelkiesCanvas canvas_;
  SelkiesSound sound_;
  Contents contents_;
  std::map<std::string_view, std::size_t> counts_;
  std::map<Topic, Fault> faults_;
  std::string first_message_;
  std::string beyond_us_;  ///< Why the pictures cannot be judged.
  std::string farewell_;
  std::optional<std::uint16_t> frame_id_;
  std::string clipboard_;
  std::string chunks_;
  std::size_t clipboards_ = 0;
};

/// Throws `Fault` if `viewer`'s picture, after each `prepare`, is unlike that of new
/// viewers. A part counts only if they all agree on it, so a screen that moves is not accused.
void require_likeness(Viewer& viewer, const std::function<void()>& prepare);

}  // namespace deskproto::selkies
