#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "reference_server/frontends/rfb/link.hpp"

namespace deskproto::vnc {

/// Keeps one viewer's clipboard and the desktop's in step. However often they change, no more than
/// one copy waits to be sent.
class ClipboardExchange {
 public:
  /// `controller` is null for a viewer that may only look.
  ClipboardExchange(Link& link, const desktop::Desktop& desktop, desktop::Controller* controller,
                    std::uint32_t limit)
      : link_{link}, desktop_{desktop}, controller_{controller}, limit_{limit} {}

  void receive(const rfb::Event& event);
  void on_desktop_changed(std::uint64_t owner);
  void pump();

 private:
  using Conversion = void (*)(proto::wire::Writer&, proto::Bytes);

  void gather(const proto::Piece& piece, Conversion to_utf8);
  void act_on(const rfb::ClipboardAction<proto::Side::client>& action);
  bool viewer_takes(std::uint8_t action) const;
  void announce(proto::Bytes text);
  bool provide(proto::Bytes text, std::size_t limit);

  Link& link_;
  const desktop::Desktop& desktop_;
  desktop::Controller* controller_;
  std::uint32_t limit_;
  std::vector<std::uint8_t> incoming_;
  bool changed_ = false;
  bool requested_ = false;
};

}  // namespace deskproto::vnc
