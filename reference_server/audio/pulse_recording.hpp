#pragma once

#include <pulse/pulseaudio.h>

#include <cstdint>
#include <string>
#include <vector>

namespace deskproto::server::audio {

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
  /// Why it has ended and what would cure that, or empty while it has not.
  const std::string& failure() const { return failure_; }
  /// Unless it has failed already, fails it for having taken too long to start.
  void give_up();

 private:
  void on_context_state();
  void look_up_source();
  void on_source(std::uint32_t index, const char* name);
  bool is_named(std::uint32_t index, const char* name) const;
  void on_no_source();
  void record();
  void on_stream_state();
  void read();
  void fail_to_connect();
  void fail_to_record(const std::string& source);
  void fail(const std::string& what, const char* cure);
  const char* last_error() const;

  const std::string device_;
  /// What `device_` stood for when the stream was made.
  std::string source_name_;
  std::uint32_t source_index_ = PA_INVALID_INDEX;
  std::vector<std::int16_t>& samples_;
  pa_context* context_;
  pa_stream* stream_ = nullptr;
  bool started_ = false;
  std::string failure_;
};

}  // namespace deskproto::server::audio
