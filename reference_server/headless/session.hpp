#pragma once

#include <optional>
#include <string>

#include "proto/picture.hpp"
#include "reference_server/headless/programs.hpp"
#include "support/event_loop.hpp"

namespace deskproto::server::headless {

/// A private X server and sound server, and a command on them. It points this process's environment
/// at them. When it is destroyed, they and all that they have started end, and their files go.
class Session {
 public:
  /// Starts the servers. An empty `command` stands for the user's usual session. Throws `Failure`.
  Session(EventLoop& loop, Command command, proto::Size size, bool with_sound);

  const std::string& display() const { return display_; }
  /// Starts the command, and stops the loop when it ends. Throws `Failure`.
  void start_command();
  /// The command's, as a shell gives it, or 0 if it is still running.
  int exit_status() const { return status_; }

 private:
  /// A folder for this user alone. Every child process ends before it is removed.
  struct Folder {
    Folder();
    Folder(const Folder&) = delete;
    Folder& operator=(const Folder&) = delete;
    ~Folder();

    std::string path;
  };

  void start_x_server(proto::Size size);
  void start_sound_server();
  void start_bus();
  /// Starts a server, and waits until `ready` holds.
  void start(const char* name, const Command& command, const std::function<bool()>& ready,
             int extra = -1);
  void reap();

  EventLoop& loop_;
  Command command_;
  Folder folder_;
  std::string display_;
  pid_t child_ = 0;
  int status_ = 0;
};

}  // namespace deskproto::server::headless
