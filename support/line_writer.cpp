#include "support/line_writer.hpp"

#include <poll.h>
#include <pthread.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <thread>

namespace deskproto {
namespace {

bool is_regular_file(int descriptor) {
  struct stat status{};
  return fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode);
}

/// It avoids stdio, whose lock a stalled thread would keep from `exit`.
bool write_fully(int descriptor, std::string_view text) {
  while (!text.empty()) {
    const ssize_t count = write(descriptor, text.data(), text.size());
    if (count >= 0) {
      text.remove_prefix(static_cast<std::size_t>(count));
    } else if (errno == EAGAIN) {
      pollfd room{descriptor, POLLOUT, 0};
      poll(&room, 1, -1);
    } else if (errno != EINTR) {
      return false;
    }
  }
  return true;
}

}  // namespace

template <int descriptor>
LineWriter& LineWriter::instance() {
  // It is never destroyed, since its thread may be stalled when the program ends.
  static LineWriter* const writer = [] {
    auto* made = new LineWriter{descriptor};
    static_cast<void>(std::atexit([] { instance<descriptor>().await_written(); }));
    return made;
  }();
  return *writer;
}

LineWriter& LineWriter::standard_output() { return instance<STDOUT_FILENO>(); }
LineWriter& LineWriter::standard_error() { return instance<STDERR_FILENO>(); }

LineWriter::LineWriter(int descriptor)
    : descriptor_{descriptor}, is_file_{is_regular_file(descriptor)} {
  if (is_file_) return;
  waiting_.reserve(capacity);
  writing_.reserve(capacity);
  std::thread{[this] { run(); }}.detach();
}

bool LineWriter::write(std::string_view lines) {
  const std::scoped_lock lock{mutex_};
  // A file has no reader to wait for, and written at once it keeps the last lines before a crash.
  if (is_file_) return write_fully(descriptor_, lines);
  if (waiting_.size() + lines.size() > capacity) return false;
  waiting_ += lines;
  changed_.notify_all();
  return true;
}

void LineWriter::run() {
  // Under `stty tostop`, SIGTTOU would stop the whole of a program that is in the background.
  sigset_t signals;
  sigfillset(&signals);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);

  std::unique_lock lock{mutex_};
  for (;;) {
    changed_.wait(lock, [this] { return !waiting_.empty(); });
    writing_.swap(waiting_);
    busy_ = true;
    lock.unlock();
    write_fully(descriptor_, writing_);
    writing_.clear();
    lock.lock();
    busy_ = false;
    changed_.notify_all();
  }
}

void LineWriter::await_written() {
  std::unique_lock lock{mutex_};
  changed_.wait_for(lock, patience_at_exit, [this] { return waiting_.empty() && !busy_; });
}

}  // namespace deskproto
