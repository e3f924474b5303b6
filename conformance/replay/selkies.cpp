#include "conformance/replay/selkies.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "conformance/protocols/selkies/viewer.hpp"
#include "conformance/replay/vnrit.hpp"

namespace deskproto::replay {
namespace {

using namespace std::chrono_literals;

namespace common = selkies::common;
namespace document = selkies::document;
namespace upstream = selkies::upstream;
using selkies::Dialect;
using selkies::SelkiesMessage;
using selkies::Topic;

constexpr auto stream_rules = std::to_array<Wording>({
    {RuleId::handshake, "The server greets the client in the capture's dialect."},
    {RuleId::stays_open, "The server takes a client's valid messages and keeps the connection."},
    {RuleId::decodes, "Every message is well formed, and every stripe decodes."},
    {RuleId::updates,
     "Starting the video, or asking for a refresh, brings every row of the screen."},
    {RuleId::picture, "The session's last picture is the one that a new viewer gets."},
    {RuleId::sound, "Each sound message is one Opus packet."},
});

/// Whether it changes the desktop, or what other viewers get. With SETTINGS, upstream's server
/// resizes the screen and evicts the viewer that it has.
bool is_input(const SelkiesMessage& message) {
  if (const auto* request = message.as<document::Request>()) {
    return request->action != document::Action::full_refresh &&
           request->action != document::Action::stats;
  }
  return !message
              .is<common::StartVideo, common::StopVideo, common::StartAudio,
                  upstream::RequestKeyFrame, upstream::ReadClipboard, upstream::RequestClipboard>();
}

class Session final : public Playback {
 public:
  Session(const Target& target, Dialect dialect, bool with_input)
      : dialect_{dialect},
        with_input_{with_input},
        context_{target.timeout},
        scorecard_{stream_rules, name_of(dialect)} {
    attempt(RuleId::handshake,
            [&] { viewer_ = std::make_unique<selkies::Viewer>(context_, target, dialect); });
    if (dialect == Dialect::document) expect_picture([&] { viewer_->watch(); });
  }

  void follow_server(const SelkiesMessage& message) override {
    if (scorecard_.halted() || !message.is<document::Audio, upstream::Audio>() || silent_) return;
    // Listens for as long as the recorded client did, unless there is nothing to hear.
    guard(RuleId::stays_open, [&] {
      silent_ = !viewer_->wait_for<document::Audio>(recorded_packets_++, viewer_->grace());
    });
  }

  void play(captures::Time time, const SelkiesMessage& message) override {
    // The viewer makes its own answers.
    if (scorecard_.halted() || message.is<common::Pong, upstream::FrameAck>()) return;
    if (!message.parsed() ||
        message.is<upstream::Command, upstream::Compression, upstream::Compressed>()) {
      scorecard_.omit(Omission::unsafe, message.name);
    } else if (!is_input(message)) {
      play_viewing(message);
    } else if (with_input_) {
      guard(RuleId::stays_open, [&] { play_input(time, message); });
    } else {
      scorecard_.omit(Omission::input, message.name);
    }
    if (message.is<upstream::Settings>() && !video_switched_) {
      video_switched_ = true;
      expect_picture(
          [&] { with_input_ ? viewer_->await_picture("after SETTINGS") : viewer_->watch(); });
    }
  }

  void finish(reports::Report& report) override {
    if (viewer_) conclude();
    scorecard_.add_to(report);
  }

 private:
  /// Keeps the first fault of each rule, and halts the replay at it.
  bool guard(RuleId rule_id, const std::function<void()>& step) {
    try {
      step();
      return true;
    } catch (const Fault& fault) {
      if (viewer_ && rule_id != RuleId::decodes && rule_id != RuleId::sound && viewer_->ended()) {
        rule_id = RuleId::stays_open;
      } else if (viewer_ && rule_id == RuleId::updates && viewer_->broke(Topic::pictures)) {
        rule_id = RuleId::decodes;
      }
      scorecard_.broke(rule_id, fault);
      // What is left by then only looks at what has come.
      if (rule_id != RuleId::picture && !concluded_) scorecard_.halt();
      return false;
    }
  }

  /// Like `guard`, and counts a step that ends well as a pass.
  void attempt(RuleId rule_id, const std::function<void()>& step) {
    if (guard(rule_id, step)) scorecard_.kept(rule_id);
  }

  void expect_picture(const std::function<void()>& step) {
    if (!scorecard_.halted()) attempt(RuleId::updates, step);
    watching_ = true;
  }

  void send(const SelkiesMessage& message) {
    viewer_->send_raw(message.raw);
    sent_.add(message.name);
  }

  void play_viewing(const SelkiesMessage& message) {
    const auto* request = message.as<document::Request>();
    const bool refreshes =
        message.is<upstream::RequestKeyFrame>() ||
        (request != nullptr && request->action == document::Action::full_refresh);
    if (refreshes && watching_) {
      sent_.add(message.name);
      return expect_picture([&] { viewer_->refresh(); });
    }
    const bool starts = message.is<common::StartVideo>();
    // The document has no such message, so nothing is owed for it there.
    const bool owed = starts && !watching_ && dialect_ == Dialect::upstream;
    if (owed) viewer_->forget_picture();
    send(message);
    if (owed) expect_picture([&] { viewer_->await_picture("after START_VIDEO"); });
    if (starts || message.is<common::StopVideo>()) {
      video_switched_ = true;
      watching_ = starts;
    }
  }

  void play_input(captures::Time time, const SelkiesMessage& message) {
    viewer_->wait_open([] { return false; }, input_pace_.pause_before(time));
    note_what_is_held(message);
    if (const auto* move = message.as<document::PointerMove>()) {
      const proto::Point to = fit({move->x, move->y});
      viewer_->send(document::PointerMove{to.x, to.y});
    } else if (const auto* drag = message.as<upstream::PointerMove>()) {
      const proto::Point to = fit({drag->x, drag->y});
      viewer_->send(upstream::PointerMove{to.x, to.y, drag->mask, drag->clicks});
    } else {
      return send(message);
    }
    sent_.add(message.name);
  }

  /// The nearest point of the live screen.
  proto::Point fit(proto::Point point) const {
    const proto::Size size = viewer_->canvas().size();
    if (size.empty()) return point;
    return {std::clamp(point.x, 0, size.width - 1), std::clamp(point.y, 0, size.height - 1)};
  }

  void note_what_is_held(const SelkiesMessage& message) {
    if (const auto* key = message.as<document::Key>()) hold(keys_, key->keysym, key->pressed);
    if (const auto* key = message.as<upstream::KeyDown>()) hold(keys_, key->keysym, true);
    if (const auto* key = message.as<upstream::KeyUp>()) hold(keys_, key->keysym, false);
    if (const auto* b = message.as<document::Button>()) hold(buttons_, b->button, b->pressed);
    if (const auto* move = message.as<upstream::PointerMove>()) mask_ = move->mask;
    if (const auto* move = message.as<upstream::PointerMoveBy>()) mask_ = move->mask;
  }

  void release_input() {
    for (const std::uint32_t keysym : keys_) {
      dialect_ == Dialect::document ? viewer_->send(document::Key{keysym, false})
                                    : viewer_->send(upstream::KeyUp{keysym});
    }
    for (const std::uint8_t button : buttons_) viewer_->send(document::Button{button, false});
    if (mask_ != 0) viewer_->send(upstream::PointerMoveBy{});
  }

  void conclude() {
    release_input();
    if (watching_) expect_picture([&] { viewer_->refresh(); });
    if (!scorecard_.halted()) {
      attempt(RuleId::stays_open, [&] { viewer_->wait_open([] { return false; }, 100ms); });
      if (!scorecard_.halted()) scorecard_.describe(RuleId::stays_open, sent_.to_string());
    }
    try {
      if (watching_ && !scorecard_.halted()) {
        attempt(RuleId::picture, [&] { require_likeness(*viewer_, [&] { viewer_->refresh(); }); });
      }
    } catch (const Unsupported& failure) {
      scorecard_.describe(RuleId::picture, failure.what());
    }
    concluded_ = true;
    for (const Topic topic :
         {Topic::pictures, Topic::other, Topic::cursor, Topic::stats, Topic::clipboard}) {
      attempt(RuleId::decodes, [&] { viewer_->require_kept(topic); });
    }
    if (viewer_->sound().packets() > 0 || viewer_->broke(Topic::sound)) {
      attempt(RuleId::sound, [&] { viewer_->require_kept(Topic::sound); });
    } else if (silent_) {
      scorecard_.describe(RuleId::sound, "no sound came; play some on the desktop");
    }
  }

  Dialect dialect_;
  bool with_input_;
  engine::Context context_;
  Scorecard scorecard_;
  Tally sent_;
  std::unique_ptr<selkies::Viewer> viewer_;
  bool watching_ = false;
  bool video_switched_ = false;
  bool silent_ = false;
  bool concluded_ = false;
  std::size_t recorded_packets_ = 0;
  std::set<std::uint32_t> keys_;
  std::set<std::uint8_t> buttons_;
  std::uint8_t mask_ = 0;
};

}  // namespace

SelkiesReplay::SelkiesReplay(const ReplayOptions& options, const Target& target)
    : options_{options}, target_{target} {}

SelkiesReplay::~SelkiesReplay() = default;

void SelkiesReplay::play(proto::Side from, captures::Time time, const SelkiesMessage& message) {
  if (!session_) {
    const std::string_view protocol = name_of(message.dialect);
    if (!target_.websocket) {
      throw Failure{fmt::format("the capture is of {}; give a ws:// or wss:// URL", protocol)};
    }
    // The default stands for no choice.
    const std::string& chosen = options_.login.protocol;
    const bool is_its_family = message.dialect == Dialect::webrtc && chosen == "selkies";
    if (chosen != protocol && chosen != LoginOptions{}.protocol && !is_its_family) {
      throw Failure{fmt::format("the capture is of {}; leave --protocol out", protocol)};
    }
    session_ = is_signalling(message.dialect)
                   ? start_signalling(target_, message.dialect, options_.with_input)
                   : std::make_unique<Session>(target_, message.dialect, options_.with_input);
  }
  from == proto::Side::client ? session_->play(time, message) : session_->follow_server(message);
}

void SelkiesReplay::finish(reports::Report& report) { session_->finish(report); }

}  // namespace deskproto::replay
