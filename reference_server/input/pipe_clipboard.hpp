#pragma once

#include <array>
#include <list>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "reference_server/screen/notices.hpp"
#include "support/descriptor.hpp"
#include "support/descriptor_watch.hpp"

namespace deskproto::server::input {

/// A clipboard whose text travels through pipes, as on Wayland. It runs on the event loop's thread,
/// and waits for no application.
class PipeClipboard {
 public:
  /// What we offer and take, best first.
  static constexpr std::array text_types{"text/plain;charset=utf-8", "UTF8_STRING", "text/plain"};
  /// Null if none of them is text.
  static const char* best_type(std::span<const std::string> offered);

  PipeClipboard(EventLoop& loop, std::size_t limit, screen::Notify notify);

  /// Keeps a viewer's text for `write_to`. False if it is too long, and must not be offered.
  bool set(std::uint64_t controller, std::string_view utf8);
  /// For an application that pastes. `done` is called when the pipe has been closed.
  void write_to(Descriptor pipe, std::function<void()> done = {});

  /// Takes the text that an application has copied.
  void read_from(Descriptor pipe);
  /// An application has copied something that is not going to be read.
  void forget();

 private:
  struct Transfer {
    Transfer(EventLoop& loop, Descriptor end, std::function<void(Transfer&)> step);

    Descriptor pipe;
    DescriptorWatch watch;
  };

  void read_more(Transfer& transfer);

  EventLoop& loop_;
  std::size_t limit_;
  screen::Notify notify_;
  std::shared_ptr<const std::string> offered_ = std::make_shared<std::string>();
  bool offer_is_newest_ = false;
  std::list<Transfer> writing_;
  std::optional<Transfer> reading_;
  std::string incoming_;
};

}  // namespace deskproto::server::input
