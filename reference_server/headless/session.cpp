#include "reference_server/headless/session.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <system_error>
#include <thread>
#include <utility>

#include "support/children.hpp"
#include "support/descriptor.hpp"
#include "support/failure.hpp"
#include "support/secrets.hpp"
#include "support/state_folder.hpp"

namespace deskproto::server::headless {
namespace {

using namespace std::chrono_literals;
namespace fs = std::filesystem;

/// Xvfb cannot grow beyond the size that it starts with, and takes four bytes for each pixel.
constexpr proto::Size room_to_grow{4096, 3072};

Command checked(Command command, bool with_sound) {
  if (!is_installed("Xvfb")) throw Failure{"--headless needs Xvfb; install the package xvfb"};
  if (with_sound && !is_installed("pulseaudio")) {
    throw Failure{
        "--headless needs pulseaudio for sound; install the package pulseaudio, or add --no-audio"};
  }
  if (command.empty()) command = usual_session();
  if (!is_installed(command.front())) {
    throw Failure{fmt::format("cannot find the program '{}'; install its package, or give its path",
                              command.front())};
  }
  return command;
}

/// One entry of an Xauthority file. With no host and no display number it is for any.
std::string authority_entry(const std::string& host, const std::string& number,
                            const std::string& cookie) {
  std::string entry = host.empty() ? std::string{"\xFF\xFF"} : std::string{'\1', '\0'};
  for (const std::string& field : {host, number, std::string{"MIT-MAGIC-COOKIE-1"}, cookie}) {
    entry.append({'\0', static_cast<char>(field.size())}).append(field);
  }
  return entry;
}

Descriptor new_file(const std::string& path) {
  return Descriptor{open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600)};
}

/// The line that most likely says why a server has ended.
std::string last_words(const std::string& log) {
  std::string words = "it gave no reason";
  std::ifstream file{log};
  for (std::string line; std::getline(file, line);) {
    if (line.size() > 8) words = line;
  }
  return words;
}

}  // namespace

Session::Folder::Folder() {
  const char* temporary = std::getenv("TMPDIR");
  path = fmt::format("{}/deskproto-XXXXXX",
                     temporary != nullptr && *temporary == '/' ? temporary : "/tmp");
  if (mkdtemp(path.data()) == nullptr) {
    throw Failure{fmt::format("cannot make {}: {}; set TMPDIR", path,
                              std::generic_category().message(errno))};
  }
}

Session::Folder::~Folder() {
  end_children();
  std::error_code ignored;
  fs::remove_all(path, ignored);
}

Session::Session(EventLoop& loop, Command command, proto::Size size, bool with_sound)
    : loop_{loop}, command_{checked(std::move(command), with_sound)} {
  // A signal now waits for the loop, so that it leaves nothing behind.
  loop.on_termination([&loop] { loop.stop(); });
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  // Nothing that we start may reach the user's own desktop or sound.
  for (const char* name :
       {"DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET", "DBUS_SESSION_BUS_ADDRESS",
        "SESSION_MANAGER", "XDG_CURRENT_DESKTOP", "SWAYSOCK", "GDK_BACKEND", "QT_QPA_PLATFORM",
        "MOZ_ENABLE_WAYLAND", "PIPEWIRE_REMOTE", "PIPEWIRE_RUNTIME_DIR", "PULSE_SINK",
        "PULSE_SOURCE", "PULSE_RUNTIME_PATH"}) {
    unsetenv(name);
  }
  setenv("XDG_SESSION_TYPE", "x11", 1);
  setenv("XDG_RUNTIME_DIR", folder_.path.c_str(), 1);
  setenv("PULSE_SERVER", fmt::format("unix:{}/sound", folder_.path).c_str(), 1);
  setenv("PULSE_COOKIE", (folder_.path + "/sound-cookie").c_str(), 1);
  start_x_server(size);
  if (with_sound) start_sound_server();
  // Programs would otherwise each start a bus, or have none.
  if (is_installed("dbus-daemon")) start_bus();
}

void Session::start_x_server(proto::Size size) {
  const std::string authority = folder_.path + "/Xauthority";
  const std::string cookie = generate_token().substr(0, 16);
  keep_file(authority, authority_entry({}, {}, cookie), IfPresent::replace);

  const std::string number_file = folder_.path + "/display";
  std::string number;
  start(
      "Xvfb",
      {"Xvfb", "-displayfd", "3", "-auth", authority, "-nolisten", "tcp", "-noreset", "-s", "0",
       "-dpi", "96", "-screen", "0",
       fmt::format("{}x{}x24", std::max(size.width, room_to_grow.width),
                   std::max(size.height, room_to_grow.height))},
      [&] {
        std::ifstream file{number_file};
        return std::getline(file, number).good();
      },
      new_file(number_file).get());

  // Some libraries take only an entry that names the display.
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  keep_file(authority,
            authority_entry(host.data(), number, cookie) + authority_entry({}, {}, cookie),
            IfPresent::replace);
  display_ = ":" + number;
  setenv("DISPLAY", display_.c_str(), 1);
  setenv("XAUTHORITY", authority.c_str(), 1);
}

void Session::start_sound_server() {
  const std::string socket = folder_.path + "/sound";
  // The folder keeps other users out. Its own HOME keeps its state out of the user's.
  start("pulseaudio",
        {"env", "-u", "XDG_CONFIG_HOME", "-u", "DISPLAY", "HOME=" + folder_.path, "pulseaudio",
         "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "-L",
         "module-null-sink rate=48000", "-L",
         fmt::format("module-native-protocol-unix socket='{}' auth-anonymous=1", socket)},
        [&] { return fs::exists(socket); });
}

void Session::start_bus() {
  const std::string socket = folder_.path + "/bus";
  // D-Bus takes any byte of an address in this form.
  std::string address = "unix:path=";
  for (const char letter : socket) {
    const auto byte = static_cast<unsigned char>(letter);
    address += byte == '/' || std::isalnum(byte) != 0 ? std::string(1, letter)
                                                      : fmt::format("%{:02x}", byte);
  }
  start("dbus-daemon", {"dbus-daemon", "--session", "--nofork", "--address=" + address},
        [&] { return fs::exists(socket); });
  setenv("DBUS_SESSION_BUS_ADDRESS", address.c_str(), 1);
}

void Session::start(const char* name, const Command& command, const std::function<bool()>& ready,
                    int extra) {
  const std::string log = fmt::format("{}/{}.log", folder_.path, name);
  const pid_t server = spawn(command, new_file(log).get(), extra);
  const Clock::time_point deadline = Clock::now() + 60s;
  while (!ready()) {
    if (waitpid(server, nullptr, WNOHANG) != 0 || Clock::now() > deadline) {
      throw Failure{fmt::format("{} did not start: {}", name, last_words(log))};
    }
    std::this_thread::sleep_for(5ms);
  }
}

void Session::start_command() {
  loop_.on_child_exit([this] { reap(); });
  child_ = spawn(command_);
}

void Session::reap() {
  constexpr int signal_status = 128;
  int status = 0;
  for (pid_t ended = 0; (ended = waitpid(-1, &status, WNOHANG)) > 0;) {
    if (ended != child_) continue;
    status_ = WIFSIGNALED(status) ? signal_status + WTERMSIG(status) : WEXITSTATUS(status);
    loop_.stop();
  }
}

}  // namespace deskproto::server::headless
