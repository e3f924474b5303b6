#include "conformance/engine/program.hpp"

#include <arpa/inet.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstring>

#include "support/children.hpp"
#include "support/failure.hpp"
#include "support/tcp.hpp"

namespace deskproto::engine {
namespace {

/// The shell gives this, plus the signal's number, for a command that a signal has ended.
constexpr int signal_status = 128;

extern "C" void end_children_and_die(int signal) {
  end_children();
  static_cast<void>(std::signal(signal, SIG_DFL));
  static_cast<void>(raise(signal));
}

int signal_in(int status) {
  if (WIFSIGNALED(status)) return WTERMSIG(status);
  const int signal = WEXITSTATUS(status) - signal_status;
  return signal > 0 && signal <= SIGSYS ? signal : 0;
}

}  // namespace

std::string with_port(std::string text, std::uint16_t port) {
  constexpr std::string_view mark = "{port}";
  for (std::size_t at = 0; (at = text.find(mark, at)) != std::string::npos;) {
    text.replace(at, mark.size(), std::to_string(port));
  }
  return text;
}

std::uint16_t free_port() {
  EventLoop loop;
  return Listener{loop, {"127.0.0.1", 0}, nullptr}.endpoint().port;
}

Program::Program(const std::string& command, const std::vector<std::string>& variables) {
  const auto fail = [] {
    throw Failure{fmt::format("cannot start the command of --run: {}", std::strerror(errno))};
  };
  // A file, since a pipe that is not read between cases would stop the program.
  std::FILE* file = std::tmpfile();
  if (file == nullptr) fail();
  log_ = Descriptor{fcntl(fileno(file), F_DUPFD_CLOEXEC, 0)};
  static_cast<void>(std::fclose(file));
  if (!log_ || prctl(PR_SET_CHILD_SUBREAPER, 1) != 0) fail();
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGPIPE}) {
    if (std::signal(signal, end_children_and_die) == SIG_IGN) {
      static_cast<void>(std::signal(signal, SIG_IGN));
    }
  }

  std::vector<const char*> arguments{"env"};
  for (const std::string& variable : variables) arguments.push_back(variable.c_str());
  arguments.insert(arguments.end(), {"/bin/sh", "-c", command.c_str(), nullptr});
  leader_ = fork();
  if (leader_ < 0) fail();
  if (leader_ > 0) return;

  setsid();
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  static_cast<void>(std::signal(SIGXFSZ, SIG_DFL));
  // Some programs leave at the end of their input, so it gets one that never ends.
  std::array<int, 2> input{};
  if (pipe(input.data()) == 0) dup2(input[0], STDIN_FILENO);
  dup2(log_.get(), STDOUT_FILENO);
  dup2(log_.get(), STDERR_FILENO);
  const int kept = STDERR_FILENO + 1;
  dup2(input[1], kept);
  closefrom(kept + 1);
  execv("/usr/bin/env", const_cast<char**>(arguments.data()));
  _exit(127);
}

Program::~Program() { end_children(); }

bool Program::reap() {
  for (int status = 0;;) {
    const pid_t reaped = waitpid(-1, &status, WNOHANG);
    if (reaped <= 0) return reaped == 0;
    // A command that ends well may have left the server in the background.
    if (reaped == leader_ || (status_ == 0 && signal_in(status) != 0)) status_ = status;
  }
}

std::string Program::fate() {
  const bool remains = reap();
  if (!status_ || (remains && *status_ == 0)) return {};
  const int signal = signal_in(*status_);
  return signal != 0 ? fmt::format("it was ended by signal {} ({})", signal, strsignal(signal))
                     : fmt::format("it exited with status {}", WEXITSTATUS(*status_));
}

bool Program::crashed() {
  reap();
  const int signal = signal_in(status_.value_or(0));
  return signal == SIGSEGV || signal == SIGABRT || signal == SIGBUS || signal == SIGFPE ||
         signal == SIGILL || signal == SIGTRAP;
}

std::string Program::output() {
  constexpr off_t most = 4096;
  struct stat status{};
  if (fstat(log_.get(), &status) != 0) return {};
  const off_t start = std::max<off_t>(status.st_size - most, 0);
  std::string text(static_cast<std::size_t>(status.st_size - start), '\0');
  text.resize(static_cast<std::size_t>(
      std::max<ssize_t>(pread(log_.get(), text.data(), text.size(), start), 0)));
  if (start > 0) text.erase(0, text.find('\n') + 1);
  text.erase(text.find_last_not_of("\r\n") + 1);
  return text;
}

}  // namespace deskproto::engine
