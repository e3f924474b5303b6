#include "reference_server/backends/x11/worker.hpp"

#include "support/failure.hpp"
#include "support/log.hpp"
#include "support/memory.hpp"

namespace deskproto::server::x11 {

Worker::Worker(const Connection& x, Job& job, Notify notify)
    : x_{x}, job_{job}, thread_{xcb_get_file_descriptor(x), std::move(notify)} {}

void Worker::start(const char* thread_name) {
  thread_.start(
      thread_name, [this] { return turn(); },
      [this] {
        job_.finish();
        x_.sync();
      });
}

Deadline Worker::turn() {
  while (const Reply<xcb_generic_event_t> event{xcb_poll_for_event(x_)}) dispatch(*event);
  Deadline deadline;
  try {
    if (!x_.broken()) deadline = job_.work();
  } catch (const std::exception&) {
    if (!x_.broken()) throw;
  }
  if (xcb_flush(x_) <= 0) {
    throw Failure{fmt::format("lost X display {}: its server closed the connection", x_.display())};
  }
  // An event that libxcb has read along with a reply would not wake us.
  const Reply<xcb_generic_event_t> event{xcb_poll_for_queued_event(x_)};
  if (!event) return deadline;
  dispatch(*event);
  return Clock::now();
}

void Worker::dispatch_queued_events() {
  while (const Reply<xcb_generic_event_t> event{xcb_poll_for_queued_event(x_)}) dispatch(*event);
}

void Worker::dispatch(const xcb_generic_event_t& event) {
  if (type_of(event) != 0) {
    if_memory_allows("an X event", [&] { job_.on_event(event); });
    return;
  }
  // Errors are routine: another client's window can vanish while we write to it.
  const auto& error = event_as<xcb_generic_error_t>(event);
  log::debug("X error {} for request {}.{}", error.error_code, error.major_code, error.minor_code);
}

}  // namespace deskproto::server::x11
