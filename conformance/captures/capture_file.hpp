#pragma once

#include <chrono>
#include <cstdio>
#include <memory>
#include <optional>
#include <string>

#include "conformance/captures/packet.hpp"

struct pcap;

namespace deskproto::captures {

/// Since the first packet of a capture.
using Time = std::chrono::duration<double>;

/// The TCP segments of a pcap or pcapng file, read once from start to end.
class CaptureFile {
 public:
  /// The file may be compressed with gzip, and `-` is standard input. Throws `Failure`.
  static CaptureFile open(const std::string& path);
  /// Takes over `stream`. Throws `Failure`.
  CaptureFile(std::FILE* stream, std::string name);

  /// Null unless the file holds lines of RDPSND in place of packets.
  std::FILE* lines() const { return lines_.get(); }
  /// Its payload lives until the next call. Nothing at the end, or where the file is damaged.
  std::optional<Segment> next();
  /// Of the latest packet.
  Time time() const { return time_; }

  /// Safe to print.
  const std::string& name() const { return name_; }
  /// Why the file could not be read to its end. Empty if it could.
  const std::string& damage() const { return damage_; }

 private:
  std::unique_ptr<pcap, void (*)(pcap*)> handle_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> lines_{nullptr, std::fclose};
  std::string name_;
  std::string damage_;
  std::size_t packets_ = 0;
  double first_second_ = 0;
  Time first_fraction_{};
  Time time_{};
};

}  // namespace deskproto::captures
