#include "conformance/replay/player.hpp"

#include <algorithm>

#include "conformance/replay/picture_check.hpp"
#include "proto/adapters/zlib.hpp"
#include "proto/rfb/clipboard_text.hpp"

namespace deskproto::replay {
namespace {

using namespace proto::rfb;
using proto::Rect;
using proto::Side;
namespace replit_audio = proto::replit_audio;

/// Long enough that two clicks do not become a double click.

}  // namespace

Viewer& Player::viewer() {
  if (!speaks_rfb_) throw Failure{"the capture is of RFB; leave --protocol out"};
  if (!viewer_) viewer_ = std::make_unique<Viewer>(context_, target_, scorecard_);
  return *viewer_;
}

void Player::on_event(const captures::Origin& origin, const Event& event, Observer& observer) {
  recorded_size_ = observer.conversation().size();
  recorded_time_ = origin.time;
  if (origin.from == Side::server) return follow_server(event);
  if (!play_viewing(event) && !play_sound(event)) play_input(event);
}

/// Where the recorded client waited for the server, so does the replay.
void Player::follow_server(const Event& event) {
  const auto* frame = std::get_if<replit_audio::Frame>(&event);
  const auto* samples = std::get_if<QemuAudioData>(&event);
  if (const auto* init = std::get_if<ServerInit>(&event)) {
    if (!init->format.fault()) implied_format_ = init->format;
  } else if (std::holds_alternative<UpdateEnd>(event)) {
    viewer().expect_update();
  } else if ((frame && frame->payload.last()) || (samples && samples->payload.last())) {
    viewer().expect_sound();
  }
}

bool Player::play_viewing(const Event& event) {
  if (const auto* format = std::get_if<SetPixelFormat>(&event)) {
    implied_format_.reset();
    viewer().set_format(format->format);
  } else if (const auto* list = std::get_if<SetEncodings>(&event)) {
    list_encodings(*list);
  } else if (const auto* request = std::get_if<FramebufferUpdateRequest>(&event)) {
    adopt_recorded_format();
    const Rect area = fit(request->area);
    request->incremental ? viewer().request_changes(area) : viewer().refresh(area);
  } else if (const auto* flow = std::get_if<EnableContinuousUpdates>(&event)) {
    adopt_recorded_format();
    if (allowed(*flow)) viewer().set_continuous({flow->enable, fit(flow->area)});
  } else if (const auto* fence = std::get_if<ClientFence>(&event)) {
    // The recorded answers were to the recorded server. The live one gets its own.
    if (fence->is_request() && allowed(*fence)) viewer().send_fence(*fence);
  } else if (const auto* caps = std::get_if<ClipboardCaps<Side::client>>(&event)) {
    if (allowed(*caps)) viewer().send(*caps);
  } else {
    return false;
  }
  return true;
}

bool Player::play_sound(const Event& event) {
  if (const auto* start = std::get_if<replit_audio::StartEncoder>(&event)) {
    if (allowed(*start)) viewer().start_encoder(*start);
  } else if (const auto* flow = std::get_if<replit_audio::StartContinuous>(&event)) {
    if (allowed(*flow)) viewer().start_continuous_sound();
  } else if (const auto* request = std::get_if<replit_audio::FrameRequest>(&event)) {
    if (allowed(*request)) viewer().send(*request);
  } else if (const auto* enable = std::get_if<QemuAudioEnable>(&event)) {
    if (allowed(*enable)) viewer().send(*enable);
  } else if (const auto* format = std::get_if<QemuAudioFormat>(&event)) {
    if (allowed(*format)) viewer().send(*format);
  } else {
    return false;
  }
  return true;
}

void Player::play_input(const Event& event) {
  const auto permitted = [this](const auto& m) { return input_allowed(m.name) && allowed(m); };
  if (const auto* key = std::get_if<KeyEvent>(&event); key && permitted(*key)) {
    viewer().send(*key);
    held_keysyms_.insert(key->keysym);
    if (!key->down) held_keysyms_.erase(key->keysym);
  } else if (const auto* code = std::get_if<QemuKeyEvent>(&event); code && permitted(*code)) {
    viewer().send(*code);
    held_scancodes_[code->scancode] = code->keysym;
    if (!code->down) held_scancodes_.erase(code->scancode);
  } else if (const auto* pointer = std::get_if<PointerEvent>(&event)) {
    if (permitted(*pointer)) move_pointer(*pointer);
  } else if (const auto* text = std::get_if<ClientCutText>(&event)) {
    if (gather(text->payload) && permitted(*text)) viewer().send(ClientCutText{{payload_}});
  } else if (const auto* action = std::get_if<ClipboardAction<Side::client>>(&event)) {
    if (permitted(*action)) viewer().send(*action);
  } else if (const auto* data = std::get_if<ClipboardData>(&event)) {
    if (gather(data->payload) && permitted(ClipboardProvide<Side::client>{})) {
      provide_clipboard(data->format);
    }
  } else if (const auto* size = std::get_if<SetDesktopSize>(&event)) {
    if (permitted(*size)) viewer().resize(*size);
  } else if (std::holds_alternative<ClientXvp>(event)) {
    scorecard_.omit(Omission::power, ClientXvp::name);
  }
}

template <class M>
bool Player::allowed(const M& message) {
  if (viewer().may_send(message)) return true;
  scorecard_.omit(Omission::unannounced, M::name);
  return false;
}

bool Player::input_allowed(std::string_view name) {
  if (!with_input_) {
    scorecard_.omit(Omission::input, name);
    return false;
  }
  viewer().pause(input_pace_.pause_before(recorded_time_));
  return true;
}

void Player::list_encodings(const SetEncodings& recorded) {
  std::vector<Encoding> encodings;
  for (const Encoding encoding : recorded.encodings) {
    if (can_follow(encoding)) {
      encodings.push_back(encoding);
    } else {
      scorecard_.omit(Omission::encodings, rfb::describe(encoding));
    }
  }
  viewer().set_encodings(std::move(encodings));
}

void Player::move_pointer(PointerEvent pointer) {
  constexpr unsigned back_button = 0x80;
  if (pointer.buttons >= back_button) viewer().catch_up();
  pointer.extended = viewer().conversation().announced().contains(Encoding::extended_mouse_buttons);
  if (!pointer.extended && pointer.buttons > UINT8_MAX) {
    scorecard_.omit(Omission::unannounced, "forward button");
    pointer.buttons &= UINT8_MAX;
  }
  pointer.position = fit(Rect::of({1, 1}, pointer.position)).origin();
  viewer().send(pointer_ = pointer);
}

void Player::provide_clipboard(std::uint16_t format) {
  const auto deflater = std::make_unique<proto::adapters::ZlibDeflater>();
  std::vector<std::uint8_t> buffer(payload_.size() + payload_.size() / 4 + 1024);
  const std::array contents{proto::Bytes{payload_}};
  const auto compressed = compress_clipboard(*deflater, contents, buffer);
  if (!compressed) throw Failure{"zlib could not compress the clipboard; drop --with-input"};
  viewer().send(ClipboardProvide<Side::client>{format, proto::Bytes{*compressed}});
}

void Player::adopt_recorded_format() {
  const std::optional<PixelFormat> format = std::exchange(implied_format_, std::nullopt);
  if (format && *format != viewer().conversation().requested_format()) viewer().set_format(*format);
}

/// The whole screen stays the whole screen. Any other area keeps its size if it can, and is moved
/// no further than it must be.
Rect Player::fit(Rect area) {
  const Rect screen = viewer().screen();
  if (area.contains(Rect::of(recorded_size_))) return screen;
  const int width = std::min(area.width, screen.width);
  const int height = std::min(area.height, screen.height);
  return {std::min(area.x, screen.width - width), std::min(area.y, screen.height - height), width,
          height};
}

bool Player::gather(const proto::Piece& piece) {
  if (piece.first()) payload_.clear();
  payload_.insert(payload_.end(), piece.data.begin(), piece.data.end());
  return piece.last();
}

void Player::release_input() {
  for (const std::uint32_t keysym : held_keysyms_) viewer().send(KeyEvent{false, keysym});
  for (const auto& [scancode, keysym] : held_scancodes_) {
    viewer().send(QemuKeyEvent{false, keysym, scancode});
  }
  if (std::exchange(pointer_.buttons, 0) != 0) viewer().send(pointer_);
}

void Player::finish() {
  release_input();
  if (found()) check_picture(viewer(), scorecard_);
  viewer().finish();
}

}  // namespace deskproto::replay
