#pragma once

#include <cstdio>
#include <memory>
#include <optional>
#include <string>

#include "conformance/captures/defragmenter.hpp"
#include "conformance/captures/pcapng_reader.hpp"

struct pcap;

namespace deskproto::captures {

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
  /// The name of a link type whose packets had to be passed over, if there is one.
  const std::string& unread_link() const { return unread_link_; }

 private:
  /// Throws a `Failure` that says only what is wrong.
  std::optional<Frame> next_frame();

  std::unique_ptr<pcap, void (*)(pcap*)> handle_;
  OwnedFile lines_{nullptr, std::fclose};
  std::optional<PcapngReader> pcapng_;  ///< In place of `handle_`.
  Defragmenter defragmenter_;
  std::string name_;
  std::string damage_;
  std::string unread_link_;
  std::size_t packets_ = 0;
  double first_second_ = 0;
  Time first_fraction_{};
  Time time_{};
};

}  // namespace deskproto::captures
