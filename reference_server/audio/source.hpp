#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace deskproto::server::audio {

/// All captured sound has this form. A frame is one 16-bit sample of each channel, left first.
inline constexpr std::uint32_t rate = 48'000;
inline constexpr std::size_t channels = 2;
using Samples = std::span<const std::int16_t>;

constexpr std::size_t frames_in(std::chrono::milliseconds time) {
  return static_cast<std::size_t>(time.count()) * (rate / 1000);
}

/// The desktop's sound, captured once for all listeners and only while there are any. It belongs
/// to the event loop's thread.
class Source {
 public:
  enum class State {
    starting,  ///< Whether there is a sound server is not yet known.
    live,
    absent,  ///< Listeners get silence while the source keeps trying.
  };

  /// Called from the event loop, never from within `add` or `remove`. It may call both.
  class Listener {
   public:
    /// The next whole frames. There may be none, when only the state has changed.
    virtual void on_sound(Samples samples) = 0;

   protected:
    ~Listener() = default;
  };

  Source() = default;
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  virtual ~Source() = default;

  /// Both do nothing the second time.
  void add(Listener& listener);
  void remove(Listener& listener);
  State state() const { return state_; }

 protected:
  virtual void start_capture() = 0;
  virtual void stop_capture() = 0;
  void deliver(State state, Samples samples);

 private:
  std::vector<Listener*> listeners_;
  std::vector<Listener*> undelivered_;
  State state_ = State::starting;
};

}  // namespace deskproto::server::audio
