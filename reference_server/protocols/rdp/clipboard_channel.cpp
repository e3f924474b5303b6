#include "reference_server/protocols/rdp/clipboard_channel.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <utility>

#include "proto/rfb/clipboard_text.hpp"
#include "support/memory.hpp"

namespace deskproto::server::rdp {
namespace {

using namespace proto::rdp::clipboard;
using Buffer = std::vector<std::uint8_t>;

/// What `write(wire::Writer&)` writes, which must be at most `room` bytes.
Buffer written_by(std::size_t room, auto write) {
  Buffer buffer(room);
  proto::wire::Writer out{buffer};
  write(out);
  buffer.resize(out.size());
  return buffer;
}

}  // namespace

void ClipboardChannel::send(const auto& message) { link_.send_on(channel_name, session_, message); }

ClipboardChannel::ClipboardChannel(const core::Services& services, Link& link, core::Seat& seat)
    : services_{services},
      link_{link},
      clipboard_{services.desktop, seat},
      pause_timer_{services.loop},
      list_owed_{clipboard_.text() != nullptr} {
  services_.desktop.watch(*this);
  send(Capabilities{});
  send(MonitorReady{});
}

ClipboardChannel::~ClipboardChannel() { services_.desktop.unwatch(*this); }

void ClipboardChannel::receive(const proto::Piece& piece) {
  if (piece.first()) {
    // A line end is one byte for us, and four in UTF-16 with its CR.
    const std::size_t most = 4 * std::size_t{services_.settings.clipboard_limit} + 0x1'0000;
    skipping_ = piece.total > most;
    if (skipping_) skip_text(piece.total);
  }
  if (!skipping_) skipping_ = !if_memory_allows("a client's clipboard", [&] { join(piece); });
  if (!piece.last()) return;
  incoming_ = Buffer{};
  // The session must learn that its request has been answered.
  constexpr std::array<std::uint8_t, header_size> no_data{DataResponse::type, 0, 2};
  if (skipping_) handle(no_data);
}

void ClipboardChannel::join(const proto::Piece& piece) {
  incoming_.insert(incoming_.end(), piece.data.begin(), piece.data.end());
  if (piece.last()) handle(incoming_);
}

void ClipboardChannel::handle(proto::Bytes bytes) {
  const proto::Result<Message> message = session_.receive(bytes);
  if (!message)
    return log::debug("{}: ignored a message on the clipboard channel: {}", link_.name(),
                      explain(message.error()));
  proto::match(
      *message,
      [&](const FormatList& list) {
        send(FormatListResponse{});
        request_owed_ = list.has_text && link_.rights == core::Rights::full;
        // A client that comes with a text of its own keeps it.
        if (request_owed_ && !overtaken_) list_owed_ = false;
      },
      [&](const DataRequest& request) { text_wanted_ = request.format == text_format; },
      [&](const DataResponse& response) { take(response); });
}

void ClipboardChannel::take(const DataResponse& response) {
  if (overtaken_ || !response.ok) return pause(0);
  const std::size_t hash = std::hash<std::string_view>{}(proto::as_text(response.data));
  std::exchange(last_hash_, hash) == hash ? pause(response.data.size()) : take_text(response.data);
}

/// Long enough that fetching the same again takes no more than 100 kB a second.
void ClipboardChannel::pause(std::size_t fetched) {
  if (pause_timer_.running()) return;
  pause_timer_.start(std::chrono::milliseconds{300 + std::min<std::size_t>(fetched / 100, 60'000)},
                     [this] { pump(); });
}

void ClipboardChannel::take_text(proto::Bytes utf16) {
  const Buffer utf8 =
      written_by(utf16.size() / 2 * 3, [&](auto& out) { proto::rdp::write_utf8(out, utf16); });
  const Buffer text =
      written_by(utf8.size(), [&](auto& out) { proto::rfb::from_clipboard_text(out, utf8); });
  if (text.empty()) return;
  if (text.size() > services_.settings.clipboard_limit) return skip_text(text.size());
  clipboard_.start();
  proto::copy_bytes(text, clipboard_.extend(text.size()).data());
  clipboard_.finish();
}

void ClipboardChannel::skip_text(std::size_t size) {
  pause(size / 2);
  ++link_.tally().dropped_messages;
  log::warn("{}: skipped a clipboard of {} bytes, over the limit of {}; see --clipboard-limit",
            link_.name(), size, services_.settings.clipboard_limit);
}

void ClipboardChannel::on_clipboard(std::uint64_t owner) {
  if (clipboard_.withholds(owner)) return;
  list_owed_ = overtaken_ = true;
  request_owed_ = false;
  last_hash_.reset();
  pump();
}

void ClipboardChannel::pump() {
  const Conversation& agreed = session_.conversation();
  if (!agreed.running() || !link_.clear()) return;
  if (std::exchange(list_owed_, false))
    send(FormatList{clipboard_.text() != nullptr, agreed.long_names()});
  if (request_owed_ && !agreed.awaits_data(proto::Side::server) && !pause_timer_.running()) {
    request_owed_ = overtaken_ = false;
    send(DataRequest{});
  }
  while (agreed.awaits_data(proto::Side::client) && link_.clear()) {
    if (!text_wanted_ || !clipboard_.text() ||
        !if_memory_allows("a client's clipboard", [this] { send_text(); })) {
      send(DataResponse{});
    }
  }
}

void ClipboardChannel::send_text() {
  const std::string& text = *clipboard_.text();
  const Buffer lines = written_by(2 * text.size() + 1, [&](auto& out) {
    proto::rfb::to_clipboard_text(out, proto::as_bytes(text));
  });
  Buffer wide(2 * lines.size());
  const auto converted =
      proto::rdp::to_utf16(proto::Text{proto::Bytes{lines}.first(lines.size() - 1)}, wide);
  if (!converted) return send(DataResponse{});
  wide.resize(converted->size() + 2);
  Buffer message(header_size + wide.size());
  link_.send_on(channel_name, *session_.send(DataResponse{true, wide}, message));
}

}  // namespace deskproto::server::rdp
