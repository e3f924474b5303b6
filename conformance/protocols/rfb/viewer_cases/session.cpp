#include "conformance/protocols/rfb/viewer_cases/session.hpp"

#include <algorithm>

#include "conformance/protocols/rfb/viewer_cases/run.hpp"

namespace deskproto::rfb::viewer_cases {

using namespace proto::rfb;
using proto::Size;

Session::Session(Run& run, std::unique_ptr<Stream> stream, Size size)
    : ScriptedServer{run, std::move(stream)}, painter{*this, size}, run_{run} {}

/// A resize that the viewer asks for is refused, and a request in full gets the layout once.
PixelFormat Session::await_turn() {
  bool owes_layout = conversation().announced().contains(Encoding::extended_desktop_size);
  for (await_request(); answered_ < mark(); await_request()) {
    const Event& event = events()[answered_++];
    const auto* request = std::get_if<FramebufferUpdateRequest>(&event);
    if (std::holds_alternative<SetDesktopSize>(event) && lists(Encoding::extended_desktop_size)) {
      send_layout(ResizeReason::this_client, ResizeStatus::prohibited);
    } else if (request != nullptr && !request->incremental && std::exchange(owes_layout, false)) {
      send_layout(ResizeReason::server, ResizeStatus::done);
    }
  }
  return conversation().requested_format();
}

void Session::send_layout(ResizeReason reason, ResizeStatus status) {
  const std::array screens{Screen{streams::screen_id, painter.bounds(), streams::screen_flags}};
  send(FramebufferUpdate{1}, ExtendedDesktopSize{reason, status, painter.bounds().size(), screens});
}

void Session::send_update(proto::Bytes before, std::uint16_t rectangles, proto::Bytes body) {
  queue_bytes(before);
  queue(FramebufferUpdate{rectangles});
  queue_bytes(body);
  flush();
}

void Session::paint_all(const Picture& picture) {
  streams::raw(painter, picture);
  painter.end_update();
}

void Session::begin() {
  await_request();
  // Settings may follow the first request, which a case judges.
  pause(grace() / 100);
  paint_all(squares(painter.bounds().size(), ++pictures_));
  barrier();
  has_begun_ = true;
}

void Session::repaint_one_pixel() {
  const proto::Point place = stamp_area().origin();
  streams::raw(painter, solid({1, 1}, painter.picture().colour(place.x, place.y)), place);
  painter.end_update();
}

/// A viewer may ask as soon as an update begins, and may ask twice. So this takes two more updates.
void Session::barrier() {
  for (int updates = 0; updates < 2; ++updates) repaint_one_pixel();
  await_request();
}

bool Session::wait_briefly(const Condition& done) {
  barrier();
  return wait_open(done, grace() / 2);
}

void Session::announce(Encoding extension) {
  using proto::replit_audio::Codec;
  if (conversation().announced().contains(extension)) return;
  if (extension == Encoding::fence) {
    send(ServerFence{fence::request});
  } else if (extension == Encoding::continuous_updates) {
    send(EndOfContinuousUpdates{});
  } else if (extension == Encoding::xvp) {
    send(ServerXvp{.code = XvpCode::init});
  } else if (extension == Encoding::extended_desktop_size) {
    await_turn();
    send_layout(ResizeReason::server, ResizeStatus::done);
  } else if (extension == Encoding::extended_clipboard) {
    using namespace clipboard;
    const std::array<std::uint32_t, 1> sizes{0};
    send(ClipboardCaps<Side::server>{caps | request | peek | notify | provide, text, sizes});
  } else if (extension == Encoding::replit_audio) {
    const std::array codecs{Codec::opus_webm, Codec::mp3};
    send_with_pixel(ReplitAudioAnnouncement{{0, codecs}});
  } else {
    send_with_pixel(Announcement{extension});
  }
}

bool Session::restore_size() {
  if (painter.bounds().size() == streams::usual_screen) return true;
  const bool is_extended = conversation().announced().contains(Encoding::extended_desktop_size);
  if (!is_extended && !lists(Encoding::desktop_size)) return false;
  // How a viewer takes a resize is for the cases about that to say.
  try {
    streams::resize(painter, is_extended ? Encoding::extended_desktop_size : Encoding::desktop_size,
                    streams::usual_screen);
    painter.end_update();
    paint_all(squares(streams::usual_screen, ++pictures_));
    barrier();
  } catch (const Fault&) {
    return false;
  }
  return true;
}

void Session::play(const streams::Stream& stream) {
  set_write_size(stream.name == streams::Stream::split ? 1 : 0);
  try {
    stream.play(painter);
  } catch (const Skip&) {
    // With its update finished, the connection can serve the next case.
    set_write_size(0);
    repaint_one_pixel();
    throw;
  }
  set_write_size(0);
  barrier();
}

}  // namespace deskproto::rfb::viewer_cases
