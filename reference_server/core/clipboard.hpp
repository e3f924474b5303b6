#pragma once

#include <memory>
#include <string>
#include <utility>

#include "proto/wire/bytes.hpp"
#include "reference_server/core/seat.hpp"

namespace deskproto::server::core {

/// One viewer's side of the clipboard. Its protocol's session keeps texts within the limit.
class Clipboard {
 public:
  Clipboard(const Desktop& desktop, Seat& seat) : desktop_{desktop}, seat_{seat} {}

  // A text from the viewer, in pieces. One that is never finished is dropped.
  void start() { incoming_.clear(); }
  /// Room for its next bytes.
  proto::MutableBytes extend(std::size_t size) {
    incoming_.resize(incoming_.size() + size);
    return proto::MutableBytes{reinterpret_cast<std::uint8_t*>(incoming_.data()), incoming_.size()}
        .last(size);
  }
  void finish() { seat_.set_clipboard(std::exchange(incoming_, {})); }

  /// What the viewer gets if it asks. Null if there is no text.
  std::shared_ptr<const std::string> text() const {
    return seat_.is_guest() ? nullptr : desktop_.clipboard();
  }
  /// Whether the change that `Watcher::on_clipboard` tells of is not for this viewer, who has made
  /// it or is a guest.
  bool withholds(std::uint64_t owner) const { return seat_.is(owner) || seat_.is_guest(); }

 private:
  const Desktop& desktop_;
  Seat& seat_;
  std::string incoming_;
};

}  // namespace deskproto::server::core
