#include "reference_server/audio/pulse_recording.hpp"

#include <fmt/format.h>

#include <chrono>
#include <cstring>
#include <utility>

#include "reference_server/audio/source.hpp"
#include "support/log.hpp"

namespace deskproto::server::audio {
namespace {

constexpr const char* start_a_sound_server = "start PulseAudio or PipeWire, or set PULSE_SERVER";
constexpr const char* check_the_list = "see that `pactl list short sources` lists the source";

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
    failure_ = "libpulse could not start; raise the limit on open files";
    return;
  }
  pa_context_set_state_callback(
      context_, [](pa_context*, void* self) { recording_at(self).on_context_state(); }, this);
  if (pa_context_connect(context_, nullptr, PA_CONTEXT_NOAUTOSPAWN, nullptr) < 0) fail_to_connect();
}

PulseRecording::~PulseRecording() {
  if (stream_ != nullptr) {
    pa_stream_set_state_callback(stream_, nullptr, nullptr);
    pa_stream_set_moved_callback(stream_, nullptr, nullptr);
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
  if (!PA_CONTEXT_IS_GOOD(state)) return fail_to_connect();
  if (state != PA_CONTEXT_READY) return;

  pa_context_set_subscribe_callback(
      context_,
      [](pa_context*, pa_subscription_event_type_t, std::uint32_t, void* self) {
        recording_at(self).look_up_source();
      },
      this);
  const int changes = PA_SUBSCRIPTION_MASK_SERVER | PA_SUBSCRIPTION_MASK_SOURCE;
  forget(pa_context_subscribe(context_, static_cast<pa_subscription_mask_t>(changes), nullptr,
                              nullptr));
  look_up_source();
}

/// PipeWire answers a stream for a source that it lacks with the default one, so ask first.
void PulseRecording::look_up_source() {
  const auto of_sink = [](pa_context*, const pa_sink_info* sink, int end, void* self) {
    if (end < 0) recording_at(self).on_no_source();
    if (end == 0) recording_at(self).on_source(sink->monitor_source, sink->monitor_source_name);
  };
  const auto of_source = [](pa_context*, const pa_source_info* source, int end, void* self) {
    if (end < 0) recording_at(self).on_no_source();
    if (end == 0) recording_at(self).on_source(source->index, source->name);
  };
  forget(device_.empty()
             ? pa_context_get_sink_info_by_name(context_, "@DEFAULT_SINK@", of_sink, this)
             : pa_context_get_source_info_by_name(context_, device_.c_str(), of_source, this));
}

void PulseRecording::on_source(std::uint32_t index, const char* name) {
  if (!failure_.empty()) return;
  if (name == nullptr || !is_named(index, name)) return on_no_source();
  if (stream_ == nullptr) {
    source_index_ = index;
    source_name_ = name;
    record();
  } else if (index != source_index_) {
    fail(source_name_ + " has been replaced", check_the_list);
  }
}

/// Asked for "NAME.monitor", PipeWire also offers the microphone NAME.
bool PulseRecording::is_named(std::uint32_t index, const char* name) const {
  return device_.empty() || device_.starts_with('@') || device_ == name ||
         device_ == std::to_string(index);
}

void PulseRecording::on_no_source() {
  if (!device_.empty()) return fail_to_record(device_);
  fail("the sound server has no sink",
       "add one with `pactl load-module module-null-sink`, or name a source with --audio-source");
}

void PulseRecording::record() {
  using namespace std::chrono_literals;
  const pa_sample_spec format{PA_SAMPLE_S16NE, rate, channels};
  // When its device goes, a stream that may be moved can end up on a microphone.
  const int flags = PA_STREAM_ADJUST_LATENCY | PA_STREAM_DONT_MOVE;
  // WirePlumber needs to be told in its own words.
  pa_proplist* const properties = pa_proplist_new();
  pa_proplist_sets(properties, "node.dont-fallback", "true");
  pa_proplist_sets(properties, "node.dont-move", "true");
  stream_ = pa_stream_new_with_proplist(context_, "Remote desktop", &format, nullptr, properties);
  pa_proplist_free(properties);
  if (stream_ == nullptr) return fail_to_record(source_name_);

  const auto changed = [](pa_stream*, void* self) { recording_at(self).on_stream_state(); };
  pa_stream_set_state_callback(stream_, changed, this);
  pa_stream_set_moved_callback(stream_, changed, this);
  pa_stream_set_read_callback(
      stream_, [](pa_stream*, std::size_t, void* self) { recording_at(self).read(); }, this);

  const pa_buffer_attr buffer{.maxlength = bytes_in(500ms), .fragsize = bytes_in(10ms)};
  if (pa_stream_connect_record(stream_, source_name_.c_str(), &buffer,
                               static_cast<pa_stream_flags_t>(flags)) < 0) {
    fail_to_record(source_name_);
  }
}

void PulseRecording::on_stream_state() {
  const pa_stream_state_t state = pa_stream_get_state(stream_);
  if (!PA_STREAM_IS_GOOD(state)) return fail_to_record(source_name_);
  if (state != PA_STREAM_READY) return;
  const char* const given = pa_stream_get_device_name(stream_);
  if (given == nullptr || given != source_name_) {
    return fail(fmt::format("the sound server gave {} in place of {}",
                            given != nullptr ? given : "another source", source_name_),
                "remove the rule that redirects deskproto's recording");
  }
  if (!std::exchange(started_, true)) log::info("recording sound from {}", source_name_);
}

void PulseRecording::read() {
  // Only sound from the source that `on_stream_state` has confirmed goes on.
  if (!started_ || !failure_.empty()) return;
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

void PulseRecording::fail_to_connect() {
  fail(fmt::format("cannot reach the sound server ({})", last_error()), start_a_sound_server);
}

void PulseRecording::fail_to_record(const std::string& source) {
  fail(fmt::format("cannot record from {} ({})", source, last_error()), check_the_list);
}

void PulseRecording::give_up() { fail("the sound server does not answer", start_a_sound_server); }

void PulseRecording::fail(const std::string& what, const char* cure) {
  if (failure_.empty()) failure_ = what + "; " + cure;
}

const char* PulseRecording::last_error() const { return pa_strerror(pa_context_errno(context_)); }

}  // namespace deskproto::server::audio
