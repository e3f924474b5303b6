#include "conformance/replay/viewer.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/explain.hpp"

namespace deskproto::replay {
namespace {

using namespace std::chrono_literals;
using namespace proto::rfb;
using proto::Rect;

// No verdict depends on these: each is for something that a server is free not to send.
constexpr auto update_patience = 100ms;
constexpr auto sound_patience = 2s;
constexpr auto quiet_spell = 200ms;

constexpr Rect one_pixel{0, 0, 1, 1};

/// TightPNG carries eight bits a channel whatever the format, so it rounds in its own way.
bool is_exact(const Rectangle& rectangle, const PixelFormat& format) {
  const bool full_colour = format.true_colour && format.red_max == 255 && format.green_max == 255 &&
                           format.blue_max == 255;
  return !rectangle.lossy() && (rectangle.method != TightMethod::png || full_colour);
}

}  // namespace

std::span<const Wording> Viewer::rules() {
  static constexpr auto wordings = std::to_array<Wording>({
      {RuleId::handshake, "The handshake leads to ServerInit.", "rfbproto, Handshaking Messages"},
      {RuleId::stays_open, "The server takes a viewer's valid messages and keeps the connection.",
       "rfbproto, Client to Server Messages"},
      {RuleId::decodes,
       "Every message is well formed, and every rectangle decodes within the screen.",
       "rfbproto, Server to Client Messages"},
      {RuleId::negotiated,
       "The server uses only Raw and the encodings and extensions that the client listed.",
       "rfbproto, SetEncodings"},
      {RuleId::updates, "A request that is not incremental is answered with the whole of its area.",
       "rfbproto, FramebufferUpdateRequest"},
      {RuleId::picture, "A lossless encoding decodes to the same pixels as Raw.",
       "rfbproto, Encodings"},
      {RuleId::fence, "A fence request is answered with its data.", "rfbproto, ClientFence"},
      {RuleId::continuous_updates,
       "Turning continuous updates off is answered with EndOfContinuousUpdates.",
       "rfbproto, EnableContinuousUpdates"},
      {RuleId::resize,
       "SetDesktopSize is answered with an ExtendedDesktopSize rectangle for this client.",
       "rfbproto, SetDesktopSize"},
      {RuleId::sound, "Requests for an encoder are answered, and the sound decodes.",
       "rfbproto, QEMU Audio; Replit audio"},
  });
  return wordings;
}

Viewer::Viewer(engine::Context& context, const Target& target, Scorecard& scorecard)
    : scorecard_{scorecard}, connection_{context, target} {
  connection_.on_event = [this](const Event& event) { on_event(event); };
  try {
    connection_.log_in();
  } catch (const Fault& fault) {
    broke(RuleId::handshake, fault);
    throw Halted{};
  }
  const Handshake& handshake = conversation().handshake();
  scorecard_.kept(RuleId::handshake, "login");
  scorecard_.describe(RuleId::handshake,
                      fmt::format("RFB 3.{}, {}, {}x{}", handshake.version().minor,
                                  name_of(handshake.security()), screen().width, screen().height));
}

void Viewer::on_event(const Event& event) {
  using Quality = Coverage::Quality;
  if (!conversation().running()) return;
  if (connection_.violation()) {
    broke(RuleId::negotiated, {"only what the client listed", explain(connection_.violation())});
  }
  soundtrack_.add(event, conversation());
  if (const auto* rectangle = std::get_if<Rectangle>(&event)) {
    const bool exact = is_exact(*rectangle, conversation().format());
    coverage_.mark(rectangle->area, exact ? Quality::exact : Quality::inexact);
    scorecard_.kept(RuleId::decodes, name_of(rectangle->encoding));
  } else if (const auto* copy = std::get_if<CopyRect>(&event)) {
    coverage_.mark(copy->area, Quality::inexact);
    scorecard_.kept(RuleId::decodes, copy->name);
  } else if (const auto* video = std::get_if<H264Rectangle>(&event)) {
    on_video(*video);
  } else if (const auto* cursor = std::get_if<CursorImage>(&event)) {
    scorecard_.kept(RuleId::decodes, name_of(cursor->encoding));
  } else if (std::holds_alternative<UpdateEnd>(event)) {
    ++updates_;
    still_ = false;
    scorecard_.kept(RuleId::negotiated, FramebufferUpdate::name);
  } else if (const auto* fence = std::get_if<ServerFence>(&event); fence && !fence->is_request()) {
    const std::optional<Fault>& breach =
        connection_.judge()[rfb::RuleId::fence_response].first_breach;
    breach ? broke(RuleId::fence, *breach) : scorecard_.kept(RuleId::fence, fence->name);
  } else if (const auto* layout = std::get_if<ExtendedDesktopSize>(&event)) {
    if (layout->reason == ResizeReason::this_client) ++resize_answers_;
  } else if (std::holds_alternative<EndOfContinuousUpdates>(event)) {
    ++continuous_ends_;
  } else if (std::holds_alternative<QemuAudioData>(event) ||
             std::holds_alternative<proto::replit_audio::Frame>(event)) {
    ++sounds_;
    scorecard_.kept(RuleId::sound, rfb::name_of_event(event));
  }
  if (!soundtrack_.fault().empty()) {
    broke(RuleId::sound, {"sound that decodes", soundtrack_.fault()});
  }
}

void Viewer::on_video(const H264Rectangle& rectangle) {
  if (video_.view().size() != screen().size()) video_.resize(screen().size());
  if (!video_.draw(rectangle)) {
    broke(RuleId::decodes,
          {"H.264 frames for " + rfb::describe(rectangle.area), "data that does not decode"});
  }
  if (rectangle.payload.size() > 0) coverage_.mark(rectangle.area, Coverage::Quality::inexact);
  scorecard_.kept(RuleId::decodes, rectangle.name);
}

void Viewer::broke(RuleId rule, const Fault& fault) {
  scorecard_.broke(rule, fault, connection_.transcript()->last_bytes());
}

void Viewer::report_breaches() {
  for (int i = 0; i < static_cast<int>(rfb::first_viewer_rule); ++i) {
    const auto rule = static_cast<rfb::RuleId>(i);
    const engine::Standing& standing = connection_.judge()[rule];
    if (!standing.first_breach || rule == rfb::RuleId::fence_response) continue;
    scorecard_.add(result_of(rule_of(rule), standing));
  }
}

void Viewer::halt(RuleId rule_id, const Fault& fault) {
  const proto::Error& error = connection_.error();
  if (error && error.cause != proto::Cause::truncated) {
    broke(RuleId::decodes, {"a well-formed message", fault.seen});
  } else {
    broke(connection_.closed() ? RuleId::stays_open : rule_id, fault);
  }
  throw Halted{};
}

void Viewer::await(RuleId rule_id, const Condition& done, std::string_view expected) {
  connection_.events().clear();
  try {
    connection_.await(done, expected);
  } catch (const Fault& fault) {
    halt(rule_id, fault);
  }
}

bool Viewer::wait(const Condition& done, Clock::duration patience) {
  connection_.events().clear();
  const bool came = connection_.wait(done, patience);
  if (connection_.ended()) await(RuleId::stays_open, [] { return false; }, "an open connection");
  return came;
}

/// A server may spend a request on a part of its answer, or on pseudo-rectangles alone.
void Viewer::await_asking(RuleId rule_id, const Condition& done, std::string_view expected,
                          Clock::duration patience) {
  const auto timeout = connection_.timeout();
  const auto last_chance = Clock::now() + connection_.target().longest_picture();
  auto deadline = Clock::now() + timeout;
  for (;;) {
    const std::uint64_t updates = updates_;
    const std::size_t missing = coverage_.missing();
    await(
        rule_id, [&] { return !connection_.within_update() && (done() || updates_ > updates); },
        expected);
    if (done() || (patience > 0s && wait(done, patience))) return;
    if (coverage_.missing() < missing) deadline = std::min(Clock::now() + timeout, last_chance);
    if (Clock::now() > deadline) halt(rule_id, {std::string{expected}, "only other updates"});
    connection_.send(FramebufferUpdateRequest{true, screen()});
  }
}

void Viewer::fetch(Rect area, Clock::duration patience) {
  // After a resize, what was asked for may not exist any more.
  const auto last_chance = Clock::now() + connection_.target().longest_picture();
  for (Rect asked_of; asked_of != screen() && !screen().empty();) {
    if (Clock::now() > last_chance)
      halt(RuleId::updates, {"a picture", "one resize after another"});
    if (area == asked_of || !screen().contains(area)) area = screen();
    asked_of = screen();
    coverage_ = Coverage{area};
    settled_ = false;
    connection_.send(FramebufferUpdateRequest{false, area});
    await_asking(
        RuleId::updates, [&] { return coverage_.missing() == 0 || screen() != asked_of; },
        "every pixel of " + rfb::describe(area), patience);
  }
  caught_up_ = true;
}

void Viewer::refresh(Rect area) {
  fetch(area, {});
  scorecard_.kept(RuleId::stays_open, FramebufferUpdateRequest::name);
  if (!area.empty()) scorecard_.kept(RuleId::updates, "answered");
}

void Viewer::request_changes(Rect area) {
  settled_ = false;
  updates_expected_ = updates_ + 1;
  send(FramebufferUpdateRequest{true, area});
}

void Viewer::catch_up() {
  if (!caught_up_) fetch(one_pixel, {});
}

void Viewer::settle() {
  if (continuous_area_) set_continuous({false, screen()});
  if (settled_) return;
  // The answer to this takes any open request with it. It may be the second update to come.
  fetch(one_pixel, quiet_spell);
  const std::uint64_t updates = updates_;
  wait([&] { return updates_ > updates; }, quiet_spell);
  await(RuleId::decodes, [&] { return !connection_.within_update(); }, "the end of an update");
  settled_ = true;
}

void Viewer::set_format(const PixelFormat& format) {
  // Otherwise nobody could tell which format the next update is in.
  const std::optional<Rect> flowing = continuous_area_;
  settle();
  send(SetPixelFormat{format});
  if (flowing) set_continuous({true, intersection(*flowing, screen())});
}

void Viewer::set_encodings(std::vector<Encoding> encodings) {
  encodings_ = std::move(encodings);
  caught_up_ = false;
  send(SetEncodings{encodings_});
}

void Viewer::set_continuous(const EnableContinuousUpdates& message) {
  const std::uint64_t ends = continuous_ends_;
  send(message);
  settled_ = false;
  continuous_area_ = message.enable ? std::optional{message.area} : std::nullopt;
  if (message.enable) return;
  await(
      RuleId::continuous_updates, [&] { return continuous_ends_ > ends; },
      EndOfContinuousUpdates::name);
  scorecard_.kept(RuleId::continuous_updates, EndOfContinuousUpdates::name);
}

void Viewer::send_fence(const ClientFence& request) {
  // With SyncNext, the answer waits for the next message. So all are awaited at the end.
  send(request);
}

void Viewer::resize(const SetDesktopSize& request) {
  const std::uint64_t answers = resize_answers_;
  send(request);
  settled_ = false;
  connection_.send(FramebufferUpdateRequest{true, screen()});
  await_asking(
      RuleId::resize, [&] { return resize_answers_ > answers; }, "an answer to SetDesktopSize");
  scorecard_.kept(RuleId::resize, "answered");
}

void Viewer::start_encoder(const proto::replit_audio::StartEncoder& request) {
  send(request);
  await(
      RuleId::sound, [&] { return conversation().replit_audio().unanswered_starts() == 0; },
      "an answer to Start Encoder");
  scorecard_.kept(RuleId::sound, proto::replit_audio::EncoderStatus::name);
}

void Viewer::start_continuous_sound() {
  send(proto::replit_audio::StartContinuous{});
  await(
      RuleId::sound, [&] { return conversation().replit_audio().unanswered_continuous() == 0; },
      "an answer to Start Continuous Updates");
}

void Viewer::expect_update() {
  const std::uint64_t wanted = continuous_area_ ? updates_ + 1 : updates_expected_;
  if (!still_) still_ = !wait([&] { return updates_ >= wanted; }, update_patience);
}

void Viewer::expect_sound() {
  const bool asked =
      conversation().qemu_audio_enabled() || conversation().replit_audio().encoding();
  if (mute_ || !asked) return;
  ++sounds_expected_;
  mute_ = !wait([&] { return sounds_ >= sounds_expected_; }, sound_patience);
}

void Viewer::pause(Clock::duration duration) {
  wait([] { return false; }, duration);
  still_ = false;
}

void Viewer::finish() {
  // A server reads in order, so the answer shows that it has taken everything before.
  fetch(one_pixel, {});
  await(
      RuleId::fence, [&] { return connection_.judge().open_fences(proto::Side::client) == 0; },
      "an answer to each fence");
  connection_.on_event = nullptr;
  connection_.close();
}

}  // namespace deskproto::replay
