#include "reference_server/headless/programs.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <sstream>
#include <system_error>

#include "support/descriptor.hpp"
#include "support/failure.hpp"

namespace deskproto::server::headless {
namespace {

bool can(int mode, const std::string& path) { return access(path.c_str(), mode) == 0; }

}  // namespace

bool is_installed(const std::string& program) {
  if (program.find('/') != program.npos) return can(X_OK, program);
  const char* path = std::getenv("PATH");
  std::istringstream folders{path != nullptr ? path : "/bin:/usr/bin"};
  for (std::string folder; std::getline(folders, folder, ':');) {
    if (!program.empty() && can(X_OK, fmt::format("{}/{}", folder.empty() ? "." : folder, program)))
      return true;
  }
  return false;
}

Command usual_session() {
  const char* variable = std::getenv("HOME");
  const std::string home = variable != nullptr ? variable : "";
  // Debian's script runs the first of these that there is.
  const std::string debian = "/etc/X11/Xsession";
  if (can(X_OK, debian) && (can(R_OK, home + "/.xsession") || can(R_OK, home + "/.Xsession")))
    return {debian};
  if (can(R_OK, home + "/.xinitrc")) return {"sh", home + "/.xinitrc"};
  const std::array programs{"x-session-manager", "x-window-manager", "x-terminal-emulator"};
  if (can(X_OK, debian) && std::ranges::any_of(programs, is_installed)) return {debian};
  if (const std::string other = "/etc/X11/xinit/xinitrc"; !can(X_OK, debian) && can(R_OK, other))
    return {"sh", other};
  throw Failure{
      "there is no desktop session to start; install one, such as the package xfce4 or jwm, or "
      "name a command after --"};
}

pid_t spawn(const Command& command, int log, int extra) {
  const auto fail = [&](int error) {
    return Failure{fmt::format("cannot start {}: {}", command.front(),
                               std::generic_category().message(error))};
  };
  std::vector<char*> arguments;
  for (const std::string& word : command) arguments.push_back(const_cast<char*>(word.c_str()));
  arguments.push_back(nullptr);
  // The child reports an error on it. It closes by itself once the program runs.
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw fail(errno);
  const Descriptor report{ends[0]};
  Descriptor reporter{ends[1]};

  const pid_t child = fork();
  if (child < 0) throw fail(errno);
  if (child == 0) {
    constexpr int extra_number = 3, report_number = 4;
    setsid();
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    for (const int signal : {SIGPIPE, SIGXFSZ}) static_cast<void>(std::signal(signal, SIG_DFL));
    dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
    for (const int output : {STDOUT_FILENO, STDERR_FILENO}) dup2(log, output);
    if (dup2(extra, extra_number) < 0) close(extra_number);
    dup3(reporter.get(), report_number, O_CLOEXEC);
    closefrom(report_number + 1);
    execvp(arguments.front(), arguments.data());
    const int error = errno;
    _exit(write(report_number, &error, sizeof error) > 0 ? 127 : 126);
  }
  reporter = Descriptor{};
  int error = 0;
  if (read(report.get(), &error, sizeof error) > 0) throw fail(error);
  return child;
}

}  // namespace deskproto::server::headless
