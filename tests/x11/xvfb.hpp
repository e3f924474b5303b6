#pragma once

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <stdexcept>
#include <string>

namespace deskproto::server::x11 {

/// A 640x480 X server on a free display.
class Xvfb {
 public:
  Xvfb() {
    std::array<int, 2> ends{};
    if (pipe(ends.data()) != 0) throw std::runtime_error{"no pipe"};
    const std::string descriptor = std::to_string(ends[1]);
    const auto command = std::to_array<const char*>({"Xvfb", "-displayfd", descriptor.c_str(),
                                                     "-screen", "0", "640x480x24", "-nolisten",
                                                     "tcp", "-noreset", "-s", "0", nullptr});
    const int error = posix_spawnp(&pid_, command[0], nullptr, nullptr,
                                   const_cast<char* const*>(command.data()), environ);
    close(ends[1]);
    for (char digit = 0; read(ends[0], &digit, 1) == 1 && digit != '\n';) display_ += digit;
    close(ends[0]);
    if (error != 0 || display_ == ":") throw std::runtime_error{"Xvfb did not start"};
  }
  Xvfb(const Xvfb&) = delete;
  Xvfb& operator=(const Xvfb&) = delete;
  ~Xvfb() { stop(); }

  const std::string& display() const { return display_; }
  void freeze() const { kill(pid_, SIGSTOP); }
  void stop() {
    if (pid_ == 0) return;
    kill(pid_, SIGTERM);
    kill(pid_, SIGCONT);
    waitpid(pid_, nullptr, 0);
    pid_ = 0;
  }

 private:
  pid_t pid_ = 0;
  std::string display_ = ":";
};

}  // namespace deskproto::server::x11
