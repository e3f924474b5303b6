#include "reference_server/backends/x11/worker.hpp"

#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <system_error>

#include "support/log.hpp"
#include "support/memory.hpp"

namespace deskproto::server::x11 {
namespace {

constexpr std::chrono::seconds time_to_finish{3};

/// libxcb raises SIGPIPE when it writes to a server that has gone.
void block_sigpipe() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGPIPE);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
}

}  // namespace

Worker::Worker(const Connection& x, Job& job, Notify notify)
    : x_{x},
      job_{job},
      notify_{std::move(notify)},
      socket_{xcb_get_file_descriptor(x)},
      wake_counter_{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)} {
  if (wake_counter_ < 0) throw std::system_error{errno, std::generic_category(), "eventfd"};
}

Worker::~Worker() {
  if (thread_.valid()) {
    stopping_ = true;
    wake();
    if (thread_.wait_for(time_to_finish) == std::future_status::timeout) {
      shutdown(socket_, SHUT_RDWR);
    }
    thread_ = {};
  }
  close(wake_counter_);
}

void Worker::start(const char* thread_name) {
  thread_ = std::async(std::launch::async, [this, thread_name] {
    pthread_setname_np(pthread_self(), thread_name);
    block_sigpipe();
    std::string reason =
        fmt::format("lost X display {}: its server closed the connection", x_.display());
    try {
      run();
    } catch (const std::exception& error) {
      if (!x_.broken()) reason = error.what();
    }
    if (!stopping_) notify_(notice::Lost{std::move(reason)});
  });
}

void Worker::wake() const { eventfd_write(wake_counter_, 1); }

void Worker::run() {
  while (!stopping_) {
    while (const Reply<xcb_generic_event_t> event{xcb_poll_for_event(x_)}) dispatch(*event);
    if (x_.broken()) return;
    Deadline deadline;
    if (!if_memory_allows("the X display's work", [&] { deadline = job_.work(); })) {
      deadline = Clock::now() + memory_retry_delay;
    }
    if (xcb_flush(x_) <= 0) return;
    // An event that libxcb has read along with a reply would not wake us.
    if (const Reply<xcb_generic_event_t> event{xcb_poll_for_queued_event(x_)}) {
      dispatch(*event);
    } else {
      sleep(deadline);
    }
  }
  job_.finish();
  x_.sync();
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

void Worker::sleep(Deadline deadline) const {
  timespec timeout{};
  if (deadline) {
    const std::chrono::nanoseconds left = std::max(*deadline - Clock::now(), Clock::duration{});
    timeout = {left.count() / std::nano::den, left.count() % std::nano::den};
  }
  std::array<pollfd, 2> sources{{{wake_counter_, POLLIN, 0}, {socket_, POLLIN, 0}}};
  ppoll(sources.data(), sources.size(), deadline ? &timeout : nullptr, nullptr);
  eventfd_t count = 0;
  if (sources[0].revents != 0) eventfd_read(wake_counter_, &count);
}

}  // namespace deskproto::server::x11
