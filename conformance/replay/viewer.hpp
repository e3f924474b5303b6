#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "conformance/pixels/coverage.hpp"
#include "conformance/protocols/rfb/connection.hpp"
#include "conformance/protocols/rfb/judges/framebuffer.hpp"
#include "conformance/protocols/rfb/judges/soundtrack.hpp"
#include "conformance/replay/scorecard.hpp"

namespace deskproto::replay {

using pixels::Coverage;

/// The live end of a replay. It sends what it is told to, waits for what that obliges the server
/// to send, and marks the scorecard. Any call may throw `Halted`, or `Failure`.
class Viewer {
 public:
  static std::span<const Wording> rules();

  /// Connects and logs in.
  Viewer(engine::Context& context, const Target& target, Scorecard& scorecard);

  const proto::rfb::Conversation& conversation() const { return connection_.conversation(); }
  const rfb::Connection& connection() const { return connection_; }
  proto::Rect screen() const { return proto::Rect::of(conversation().size()); }
  const std::vector<proto::rfb::Encoding>& encodings() const { return encodings_; }
  /// Of the latest `refresh`.
  const Coverage& coverage() const { return coverage_; }

  /// Whether the protocol allows `message`, once any announcement on its way has come.
  template <class M>
  bool may_send(const M& message) {
    const auto allowed = [&] { return !conversation().check(message, proto::Direction::sending); };
    if (!allowed()) catch_up();
    return allowed();
  }
  /// For a message that obliges the server to nothing.
  template <class M>
  void send(const M& message) {
    connection_.send(message);
    scorecard_.kept(RuleId::stays_open, M::name);
  }

  void set_format(const proto::rfb::PixelFormat& format);
  void set_encodings(std::vector<proto::rfb::Encoding> encodings);
  void request_changes(proto::Rect area);
  /// Asks for all of `area`, and waits until every pixel of it has come.
  void refresh(proto::Rect area);
  void set_continuous(const proto::rfb::EnableContinuousUpdates& message);
  void send_fence(const proto::rfb::ClientFence& request);
  void resize(const proto::rfb::SetDesktopSize& request);
  void start_encoder(const proto::replit_audio::StartEncoder& request);
  void start_continuous_sound();

  /// Waits for the announcements that the latest SetEncodings calls for.
  void catch_up();
  /// Stops the flow of updates, and leaves no request open.
  void settle();
  /// Gives the server a moment to send an update, unless its screen has shown itself to be still.
  void expect_update();
  /// The same for the next piece of sound.
  void expect_sound();
  /// Goes on reading for a while, after input that may change the screen.
  void pause(Clock::duration duration);
  /// Waits for the answers that are still owed, and closes.
  void finish();
  /// Adds the rules of `check` that the server has broken in passing.
  void report_breaches();
  void broke(RuleId rule, const Fault& fault);

 private:
  using Condition = rfb::Connection::Condition;

  void on_event(const proto::rfb::Event& event);
  void on_video(const proto::rfb::H264Rectangle& rectangle);
  void fetch(proto::Rect area, Clock::duration patience);
  void await(RuleId rule_id, const Condition& done, std::string_view expected);
  void await_asking(RuleId rule_id, const Condition& done, std::string_view expected,
                    Clock::duration patience = {});
  bool wait(const Condition& done, Clock::duration patience);
  [[noreturn]] void halt(RuleId rule_id, const Fault& fault);

  Scorecard& scorecard_;
  rfb::Connection connection_;
  rfb::Framebuffer video_;
  rfb::Soundtrack soundtrack_;
  Coverage coverage_;
  std::vector<proto::rfb::Encoding> encodings_;
  std::optional<proto::Rect> continuous_area_;
  std::uint64_t updates_ = 0;
  std::uint64_t updates_expected_ = 0;
  std::uint64_t continuous_ends_ = 0;
  std::uint64_t resize_answers_ = 0;
  std::uint64_t sounds_ = 0;
  std::uint64_t sounds_expected_ = 0;
  bool caught_up_ = true;
  bool settled_ = true;
  bool still_ = false;
  bool mute_ = false;
};

}  // namespace deskproto::replay
