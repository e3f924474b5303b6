#include "conformance/protocols/selkies/viewer.hpp"

#include <fmt/format.h>

#include <utility>

#include "support/explain.hpp"
#include "support/printable.hpp"

namespace deskproto::selkies {
namespace {

using namespace std::chrono_literals;

/// Upstream's server turns an address away for half a second after it has connected.
constexpr auto reconnection_pause = 600ms;
constexpr std::size_t longest_clipboard = 1U << 20;

Topic topic_of(std::string_view name) {
  if (name.ends_with("Stripe")) return Topic::pictures;
  if (name.starts_with("Clipboard")) return Topic::clipboard;
  if (name == document::Audio::name) return Topic::sound;
  if (name == common::Cursor::name) return Topic::cursor;
  return name == common::Stats::name ? Topic::stats : Topic::other;
}

}  // namespace

Viewer::Viewer(engine::Context& context, const Target& target, Dialect dialect)
    : Socket{context, dialect}, target_{target} {
  connect();
  if (ended() && messages_ == 0) {
    context.pause(reconnection_pause);
    connect();
  }
  if (ended() && (messages_ == 0 || !farewell_.empty())) {
    throw Refused{
        fmt::format("the server closed the connection at once ({}); check the "
                    "URL's path and the token",
                    printable(describe_silence()))};
  }
  const bool is_document = dialect == Dialect::document;
  const auto greeted = [&] { return count<document::Resolution>() + count<upstream::Mode>() > 0; };
  const auto drawn = [&] { return faults_.contains(Topic::pictures); };
  const std::string expected =
      is_document ? "system,resolution before any stripe" : "MODE websockets before any picture";
  if (messages_ > 0) wait_open([&] { return greeted() || drawn(); }, timeout());
  if (!greeted() || faults_.contains(Topic::greeting)) {
    throw Fault{expected, messages_ == 0 ? "no message in time"
                                         : "other messages, starting with " + first_message_};
  }
}

void Viewer::connect() {
  open(target_);
  wait([&] { return messages_ > 0; }, timeout());
  require_own_protocol();
}

std::string Viewer::describe_silence() const {
  return ended() && !farewell_.empty() ? "the connection ended after " + farewell_
                                       : Socket::describe_silence();
}

void Viewer::take(const SelkiesMessage& message) {
  if (first_message_.empty()) first_message_ = message.name;
  const Topic topic = topic_of(message.name);
  const bool greeted = count<document::Resolution>() + count<upstream::Mode>() > 0;
  const bool bad_mode = message.error && message.is<upstream::Mode>();
  try {
    if (bad_mode || (!greeted && message.error.cause == proto::Cause::out_of_order)) {
      faults_.try_emplace(Topic::greeting, "the greeting first", explain(message.error));
    }
    if (message.parsed()) ++counts_[message.name];
    // The canvas says better what is wrong with a stripe.
    canvas_.add(message);
    if (message.error) throw Fault{"well-formed messages, in order", explain(message.error)};
    act_on(message);
  } catch (const Fault& fault) {
    faults_.try_emplace(topic, fault);
  } catch (const Unsupported& failure) {
    beyond_us_ = failure.what();
  }
}

void Viewer::act_on(const SelkiesMessage& message) {
  sound_.add(message);
  sound_.discard_samples();
  contents_.add(message);
  take_clipboard(message);
  if (const auto* ping = message.as<common::Ping>()) {
    send(common::Pong{ping->timestamp});
  } else if (const auto* video = message.as<upstream::H264Stripe>()) {
    take_frame(video->frame_id, video->key_frame());
  } else if (const auto* still = message.as<upstream::JpegStripe>()) {
    take_frame(still->frame_id, false);
  } else if (message.is<upstream::PipelineResetting, upstream::VideoStarted>()) {
    frame_id_.reset();
  } else if (const auto* kill = message.as<upstream::Kill>()) {
    farewell_ = fmt::format("KILL {}", kill->reason.view());
  }
}

void Viewer::take_frame(std::uint16_t id, bool may_start_afresh) {
  const std::optional<std::uint16_t> last = std::exchange(frame_id_, id);
  if (last != id) send(upstream::FrameAck{id});
  if (last && !may_start_afresh && static_cast<std::int16_t>(id - *last) < 0) {
    faults_.try_emplace(Topic::frame_ids, "frame numbers that count up",
                        fmt::format("{} after {}", id, *last));
  }
}

void Viewer::take_clipboard(const SelkiesMessage& message) {
  const auto* whole = message.as<common::Clipboard>();
  const auto* chunk = message.as<common::ClipboardData>();
  if (whole != nullptr || message.is<common::ClipboardStart>()) chunks_.clear();
  if ((whole != nullptr || chunk != nullptr) && chunks_.size() < longest_clipboard) {
    chunks_ += proto::as_text(decoded(whole != nullptr ? whole->data : chunk->data));
  }
  if (whole != nullptr || message.is<common::ClipboardFinish, upstream::ClipboardBinary>()) {
    clipboard_ = std::exchange(chunks_, {});
    ++clipboards_;
  }
}

void Viewer::watch() {
  // Not SETTINGS, with which upstream's server evicts the viewer that it has, and resizes.
  if (dialect() == Dialect::upstream) send(common::StartVideo{});
  await_picture("for a new viewer");
}

void Viewer::refresh() {
  forget_picture();
  if (dialect() == Dialect::document) {
    send(document::Request{document::Action::full_refresh});
    return await_picture("after requestFullRefresh");
  }
  // Upstream's server drops a request that comes soon after another.
  const auto request = [&] { send(upstream::RequestKeyFrame{}); };
  request();
  await_picture("after REQUEST_KEYFRAME", request);
}

void Viewer::await_picture(const std::string& occasion, const std::function<void()>& remind) {
  const auto stuck = [&] { return faults_.contains(Topic::pictures) || !beyond_us_.empty(); };
  const Clock::time_point due = Clock::now() + timeout();
  while (!wait_open([&] { return canvas_.whole() || stuck(); }, grace())) {
    if (Clock::now() >= due) {
      const proto::Size size = canvas_.size();
      const proto::Size reach = canvas_.reach();
      throw Fault{
          fmt::format("every row of the {}x{} screen {}", size.width, size.height, occasion),
          reach.empty()
              ? "no JPEG stripe or key frame in time"
              : fmt::format("only some, which reach to {}x{}", reach.width, reach.height)};
    }
    if (remind) remind();
  }
  // With no size announced, only a pause in the stripes shows where the screen ends.
  for (proto::Size size;
       canvas_.announced().empty() && size != canvas_.size() && !stuck() && Clock::now() < due;) {
    size = canvas_.size();
    wait_open([&] { return size != canvas_.size(); }, 200ms);
  }
  if (!beyond_us_.empty()) throw Unsupported{beyond_us_};
  require_kept(Topic::pictures);
}

pixels::Picture Viewer::picture() const {
  pixels::Picture picture{canvas_.size()};
  canvas_.copy_to(picture.view());
  return picture;
}

void Viewer::require_kept(Topic topic) const {
  // NOLINTNEXTLINE(bugprone-exception-copy-constructor-throws): it is caught by reference.
  if (const auto found = faults_.find(topic); found != faults_.end()) throw found->second;
}

}  // namespace deskproto::selkies
