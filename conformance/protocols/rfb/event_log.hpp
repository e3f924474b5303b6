#pragma once

#include <cstddef>
#include <deque>
#include <memory>
#include <variant>
#include <vector>

#include "proto/rfb/event.hpp"

namespace deskproto::rfb {

/// A place in an `EventLog`: the count of events before it.
using Mark = std::size_t;

/// The events of a session, with copies of all that their views refer to. A payload that came in
/// pieces is one event here. References stay valid until `clear`.
class EventLog {
 public:
  void add(const proto::rfb::Event& event);
  /// Frees every event, and voids every mark.
  void clear();

  /// Frees nothing, but leaves no event from there on to be found.
  void forget_from(Mark place) { events_.resize(place); }

  Mark mark() const { return events_.size(); }
  const proto::rfb::Event& operator[](Mark place) const { return events_[place]; }
  /// Roughly the memory that it takes.
  std::size_t bytes() const { return bytes_ + pieces_.size(); }

  template <class M>
  const M* first(Mark since = 0) const {
    for (; since < events_.size(); ++since) {
      if (const M* message = std::get_if<M>(&events_[since])) return message;
    }
    return nullptr;
  }

  template <class M>
  std::vector<M> all(Mark since = 0) const {
    std::vector<M> messages;
    for (; since < events_.size(); ++since) {
      if (const M* message = std::get_if<M>(&events_[since])) messages.push_back(*message);
    }
    return messages;
  }

 private:
  template <class M>
  bool own_views(M& message);
  template <class Items>
  auto& copy(const Items& items);

  std::deque<proto::rfb::Event> events_;
  std::vector<std::shared_ptr<void>> storage_;
  std::vector<std::uint8_t> pieces_;
  std::size_t bytes_ = 0;
};

std::string_view name_of_event(const proto::rfb::Event& event);

}  // namespace deskproto::rfb
