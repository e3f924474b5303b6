#include "reference_server/audio/pulse_recording.hpp"

#include <chrono>
#include <cstring>
#include <utility>

#include "reference_server/audio/source.hpp"
#include "support/log.hpp"

namespace deskproto::audio {
namespace {

constexpr std::uint32_t bytes_in(std::chrono::milliseconds time) {
  return static_cast<std::uint32_t>(frames_in(time) * channels * sizeof(std::int16_t));
}

PulseRecording& recording_at(void* address) { return *static_cast<PulseRecording*>(address); }

void forget(pa_operation* operation) {
  if (operation != nullptr) pa_operation_unref(operation);
}

}  // namespace

PulseRecording::PulseRecording(pa_mainloop* mainloop, std::string device,
                               std::vector<std::int16_t>& samples)
    : device_{std::move(device)},
      samples_{samples},
      context_{pa_context_new(pa_mainloop_get_api(mainloop), "deskproto")} {
  if (context_ == nullptr) {
    failure_ = "libpulse could not start";
    return;
  }
  pa_context_set_state_callback(
      context_, [](pa_context*, void* self) { recording_at(self).on_context_state(); }, this);
  if (pa_context_connect(context_, nullptr, PA_CONTEXT_NOAUTOSPAWN, nullptr) < 0) {
    fail("cannot reach the sound server");
  }
}

PulseRecording::~PulseRecording() {
  if (stream_ != nullptr) {
    pa_stream_set_state_callback(stream_, nullptr, nullptr);
    pa_stream_unref(stream_);
  }
  if (context_ != nullptr) {
    pa_context_set_state_callback(context_, nullptr, nullptr);
    pa_context_disconnect(context_);
    pa_context_unref(context_);
  }
}

void PulseRecording::on_context_state() {
  const pa_context_state_t state = pa_context_get_state(context_);
  if (!PA_CONTEXT_IS_GOOD(state)) return fail("cannot reach the sound server");
  if (state != PA_CONTEXT_READY) return;
  if (!device_.empty()) return record(device_);

  pa_context_set_subscribe_callback(
      context_,
      [](pa_context*, pa_subscription_event_type_t, std::uint32_t, void* self) {
        recording_at(self).ask_for_defaults();
      },
      this);
  forget(pa_context_subscribe(context_, PA_SUBSCRIPTION_MASK_SERVER, nullptr, nullptr));
  ask_for_defaults();
}

void PulseRecording::ask_for_defaults() {
  const auto answered = [](pa_context*, const pa_server_info* server, void* self) {
    recording_at(self).follow_defaults(server);
  };
  forget(pa_context_get_server_info(context_, answered, this));
}

void PulseRecording::follow_defaults(const pa_server_info* server) {
  if (server == nullptr) return fail("cannot find the default sink");
  // With no sink at all, PipeWire gives the placeholder "@DEFAULT_SINK@".
  const auto named = [](const char* name) { return name != nullptr && *name != 0 && *name != '@'; };
  std::string device = "@DEFAULT_SOURCE@";
  if (named(server->default_sink_name)) {
    device = std::string{server->default_sink_name} + ".monitor";
  } else if (named(server->default_source_name)) {
    device = server->default_source_name;
  }
  if (stream_ == nullptr) {
    record(device_ = device);
  } else if (device != device_ && failure_.empty()) {
    failure_ = "the default device has changed";
  }
}

void PulseRecording::record(const std::string& device) {
  using namespace std::chrono_literals;
  const pa_sample_spec format{PA_SAMPLE_S16NE, rate, channels};
  stream_ = pa_stream_new(context_, "Remote desktop", &format, nullptr);
  if (stream_ == nullptr) return fail("cannot record");
  pa_stream_set_state_callback(
      stream_, [](pa_stream*, void* self) { recording_at(self).on_stream_state(); }, this);
  pa_stream_set_read_callback(
      stream_, [](pa_stream*, std::size_t, void* self) { recording_at(self).read(); }, this);

  const pa_buffer_attr buffer{.maxlength = bytes_in(500ms), .fragsize = bytes_in(10ms)};
  // When its device goes, a stream that may be moved can end up on a microphone.
  const int flags = PA_STREAM_ADJUST_LATENCY | PA_STREAM_DONT_MOVE;
  if (pa_stream_connect_record(stream_, device.c_str(), &buffer,
                               static_cast<pa_stream_flags_t>(flags)) < 0) {
    fail("cannot record from " + device);
  }
}

void PulseRecording::on_stream_state() {
  const pa_stream_state_t state = pa_stream_get_state(stream_);
  if (!PA_STREAM_IS_GOOD(state)) return fail("cannot record from " + device_);
  if (state != PA_STREAM_READY) return;
  started_ = true;
  log::info("recording sound from {}", device_);
}

void PulseRecording::read() {
  const void* data = nullptr;
  std::size_t size = 0;
  while (pa_stream_peek(stream_, &data, &size) == 0 && size > 0) {
    const std::size_t start = samples_.size();
    const std::size_t count = size / sizeof(std::int16_t);
    samples_.resize(start + count);
    // A hole has a size but no data.
    if (data != nullptr) std::memcpy(samples_.data() + start, data, count * sizeof(std::int16_t));
    pa_stream_drop(stream_);
  }
}

void PulseRecording::fail(const std::string& what) {
  if (failure_.empty()) failure_ = what + " (" + pa_strerror(pa_context_errno(context_)) + ")";
}

}  // namespace deskproto::audio
