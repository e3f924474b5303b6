#include "reference_server/audio/source.hpp"

#include <algorithm>

namespace deskproto::server::audio {

void Source::add(Listener& listener) {
  if (std::ranges::find(listeners_, &listener) != listeners_.end()) return;
  listeners_.push_back(&listener);
  if (listeners_.size() == 1) start_capture();
}

void Source::remove(Listener& listener) {
  std::erase(undelivered_, &listener);
  if (std::erase(listeners_, &listener) == 0 || !listeners_.empty()) return;
  state_ = State::starting;
  stop_capture();
}

void Source::deliver(State state, Samples samples) {
  if (listeners_.empty()) return;
  state_ = state;
  undelivered_ = listeners_;
  while (!undelivered_.empty()) {
    Listener* const listener = undelivered_.back();
    undelivered_.pop_back();
    listener->on_sound(samples);
  }
}

}  // namespace deskproto::server::audio
