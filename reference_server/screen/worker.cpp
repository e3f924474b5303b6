#include "reference_server/screen/worker.hpp"

#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <system_error>

#include "support/memory.hpp"

namespace deskproto::server::screen {
namespace {

constexpr std::chrono::seconds time_to_finish{3};

/// A display's library may raise SIGPIPE when it writes to a server that has gone.
void block_sigpipe() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGPIPE);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
}

}  // namespace

Worker::Worker(int descriptor, Notify notify)
    : notify_{std::move(notify)},
      descriptor_{descriptor},
      wake_counter_{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)} {
  if (!wake_counter_) throw std::system_error{errno, std::generic_category(), "eventfd"};
}

Worker::~Worker() {
  if (!thread_.valid()) return;
  stopping_ = true;
  wake();
  if (thread_.wait_for(time_to_finish) == std::future_status::timeout)
    shutdown(descriptor_, SHUT_RDWR);
  thread_.wait();
}

void Worker::start(const char* thread_name, Turn turn, std::function<void()> finish) {
  thread_ = std::async(std::launch::async, [this, thread_name, take_turn = std::move(turn),
                                            last = std::move(finish)] {
    pthread_setname_np(pthread_self(), thread_name);
    block_sigpipe();
    try {
      while (!stopping_) {
        Deadline deadline;
        if (!if_memory_allows("the display's work", [&] { deadline = take_turn(); })) {
          deadline = Clock::now() + memory_retry_delay;
        }
        sleep(deadline);
      }
      if (last) last();
    } catch (const std::exception& error) {
      if (!stopping_) notify_(notice::Lost{error.what()});
    }
  });
}

void Worker::wake() const { eventfd_write(wake_counter_.get(), 1); }

void Worker::sleep(Deadline deadline) const {
  timespec timeout{};
  if (deadline) {
    const std::chrono::nanoseconds left = std::max(*deadline - Clock::now(), Clock::duration{});
    timeout = {left.count() / std::nano::den, left.count() % std::nano::den};
  }
  std::array<pollfd, 2> sources{{{wake_counter_.get(), POLLIN, 0}, {descriptor_, POLLIN, 0}}};
  ppoll(sources.data(), sources.size(), deadline ? &timeout : nullptr, nullptr);
  eventfd_t count = 0;
  if (sources[0].revents != 0) eventfd_read(wake_counter_.get(), &count);
}

}  // namespace deskproto::server::screen
