#pragma once

#include "reference_server/backends/wlroots/connection.hpp"
#include "reference_server/input/pipe_clipboard.hpp"

namespace deskproto::server::wlroots {

/// The seat's selection, through the data-control protocol. Without that it does nothing.
class Clipboard {
 public:
  /// What is copied is read only while `watched` holds.
  Clipboard(EventLoop& loop, Connection& wayland, Object* seat, std::size_t limit,
            std::function<bool()> watched, Notify notify);

  void set(std::uint64_t controller, std::string_view utf8);

 private:
  void offer(OwnedObject& source, std::string_view request);
  void on_event(std::string_view event, const wl_argument* values);
  void fetch();

  input::PipeClipboard text_;
  std::function<bool()> watched_;
  OwnedObject manager_;
  OwnedObject device_;
  // Ours, until another program's takes its place.
  OwnedObject selection_;
  OwnedObject primary_selection_;
  // The offer that is being described.
  OwnedObject offer_;
  std::vector<std::string> types_;
};

}  // namespace deskproto::server::wlroots
