#include "support/children.hpp"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <ctime>
#include <utility>

#include "support/descriptor.hpp"

namespace deskproto {
namespace {

/// Orphans come to this process, so these are all that is left of a program once its group has
/// gone. It is safe in a signal handler.
void signal_children(int signal) {
  std::array<char, 4096> list{};
  const Descriptor file{open("/proc/thread-self/children", O_RDONLY | O_CLOEXEC)};
  if (read(file.get(), list.data(), list.size() - 1) <= 0) return;
  pid_t child = 0;
  for (const char c : list) {
    if (c >= '0' && c <= '9') {
      child = child * 10 + (c - '0');
    } else if (child > 0) {
      kill(-child, signal);
      kill(std::exchange(child, 0), signal);
    }
  }
}

}  // namespace

void end_children() {
  constexpr timespec step{0, 2'000'000};
  constexpr int steps_of_patience = 1000;
  constexpr int steps_between_signals = 50;
  for (int steps = 0; steps < 2 * steps_of_patience; ++steps) {
    if (steps % steps_between_signals == 0) {
      signal_children(steps < steps_of_patience ? SIGTERM : SIGKILL);
    }
    pid_t reaped = 0;
    while ((reaped = waitpid(-1, nullptr, WNOHANG)) > 0) continue;
    if (reaped < 0) return;
    nanosleep(&step, nullptr);
  }
}

}  // namespace deskproto
