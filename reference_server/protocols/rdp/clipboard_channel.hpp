#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "proto/rdp/channels/clipboard.hpp"
#include "reference_server/core/clipboard.hpp"
#include "reference_server/protocols/rdp/link.hpp"

namespace deskproto::server::rdp {

/// One client's clipboard. Its text is fetched when it is copied, and the desktop's is sent when it
/// is pasted.
///
/// rdesktop does not notice copies, and announces one after each fetch instead. So a fetch that
/// brings nothing new changes nothing, and the next one waits.
class ClipboardChannel final : core::Watcher {
 public:
  ClipboardChannel(const core::Services& services, Link& link, core::Seat& seat);
  ClipboardChannel(const ClipboardChannel&) = delete;
  ClipboardChannel& operator=(const ClipboardChannel&) = delete;
  ~ClipboardChannel();

  void receive(const proto::Piece& piece);
  /// Sends what has waited for room on the link.
  void pump();

 private:
  void on_clipboard(std::uint64_t owner) override;
  void join(const proto::Piece& piece);
  void handle(proto::Bytes bytes);
  void take(const proto::rdp::clipboard::DataResponse& response);
  void take_text(proto::Bytes utf16);
  void pause(std::size_t fetched);
  void skip_text(std::size_t size);
  void send_text();
  void send(const auto& message);

  const core::Services& services_;
  Link& link_;
  core::Clipboard clipboard_;
  proto::rdp::clipboard::Server session_;
  std::vector<std::uint8_t> incoming_;
  std::optional<std::size_t> last_hash_;  ///< Of what the client has sent.
  Timer pause_timer_;
  bool overtaken_ = false;  ///< Whether the desktop has copied since the last request.
  bool skipping_ = false;
  bool list_owed_ = false;
  bool request_owed_ = false;
  bool text_wanted_ = false;  ///< Whether that is the format which the client has asked for.
};

}  // namespace deskproto::server::rdp
