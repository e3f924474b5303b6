#pragma once

#include <pulse/pulseaudio.h>

#include <cstdint>
#include <string>
#include <vector>

namespace deskproto::audio {

/// One connection to the sound server and its record stream. It runs as `mainloop` is iterated.
class PulseRecording {
 public:
  /// Appends what it captures to `samples`. For `device`, see `make_pulse_source`.
  PulseRecording(pa_mainloop* mainloop, std::string device, std::vector<std::int16_t>& samples);
  PulseRecording(const PulseRecording&) = delete;
  PulseRecording& operator=(const PulseRecording&) = delete;
  ~PulseRecording();

  /// Stays true after a failure.
  bool started() const { return started_; }
  /// Why it has ended, or empty while it has not.
  const std::string& failure() const { return failure_; }

 private:
  void on_context_state();
  void ask_for_defaults();
  void follow_defaults(const pa_server_info* server);
  void record(const std::string& device);
  void on_stream_state();
  void read();
  void fail(const std::string& what);

  std::string device_;
  std::vector<std::int16_t>& samples_;
  pa_context* context_;
  pa_stream* stream_ = nullptr;
  bool started_ = false;
  std::string failure_;
};

}  // namespace deskproto::audio
