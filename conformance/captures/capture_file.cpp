#include "conformance/captures/capture_file.hpp"

#include <fmt/core.h>
#include <pcap/pcap.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <cstring>
#include <utility>

#include "conformance/rdp/capture.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::captures {
namespace {

/// zlib passes a file through unchanged unless it starts as gzip does.
std::FILE* open_through_zlib(const std::string& path) {
  gzFile file = path == "-" ? gzdopen(dup(STDIN_FILENO), "rb") : gzopen(path.c_str(), "rb");
  if (file == nullptr) return nullptr;
  cookie_io_functions_t functions{};
  functions.read = [](void* cookie, char* buffer, std::size_t size) -> ssize_t {
    auto* source = static_cast<gzFile>(cookie);
    const int count =
        gzread(source, buffer, static_cast<unsigned>(std::min<std::size_t>(size, INT_MAX)));
    if (count > 0) return count;
    int status = Z_OK;
    gzerror(source, &status);
    if (status != Z_OK && status != Z_ERRNO) errno = EBADMSG;
    return status == Z_OK ? 0 : -1;
  };
  functions.close = [](void* cookie) { return gzclose(static_cast<gzFile>(cookie)); };
  std::FILE* stream = fopencookie(file, "r", functions);
  if (stream == nullptr) gzclose(file);
  return stream;
}

}  // namespace

CaptureFile CaptureFile::open(const std::string& path) {
  std::string name = path == "-" ? "standard input" : printable(path);
  struct stat status{};
  const bool folder = stat(path.c_str(), &status) == 0 && S_ISDIR(status.st_mode);
  std::FILE* stream = folder ? nullptr : open_through_zlib(path);
  if (stream == nullptr) {
    throw Failure{fmt::format("cannot open {}: {}; name a pcap or pcapng file that you can read",
                              name, std::strerror(folder ? EISDIR : errno))};
  }
  return CaptureFile{stream, std::move(name)};
}

CaptureFile::CaptureFile(std::FILE* stream, std::string name)
    : handle_{nullptr, pcap_close}, name_{std::move(name)} {
  if (starts_rdpsnd_lines(std::ungetc(std::getc(stream), stream))) {
    lines_.reset(stream);
    return;
  }
  std::array<char, PCAP_ERRBUF_SIZE> reason{};
  handle_.reset(
      pcap_fopen_offline_with_tstamp_precision(stream, PCAP_TSTAMP_PRECISION_NANO, reason.data()));
  if (!handle_) {
    std::fclose(stream);
    throw Failure{fmt::format(
        "{} is not a pcap or pcapng file ({}); make one with `tcpdump -w FILE` or Wireshark", name_,
        printable(reason.data()))};
  }
  if (const int link = pcap_datalink(handle_.get()); !can_parse_link(link)) {
    throw Failure{
        fmt::format("{} has the link type {}, which cannot be read; capture on an Ethernet or "
                    "loopback interface, or with `tcpdump -i any`",
                    name_, pcap_datalink_val_to_description_or_dlt(link))};
  }
}

std::optional<Segment> CaptureFile::next() {
  pcap_pkthdr* header = nullptr;
  const u_char* data = nullptr;
  int status = 0;
  while ((status = pcap_next_ex(handle_.get(), &header, &data)) == 1) {
    // Apart, since one double cannot hold a date to the nanosecond.
    const auto second = static_cast<double>(header->ts.tv_sec);
    const Time fraction = std::chrono::nanoseconds{header->ts.tv_usec};
    if (packets_++ == 0) {
      first_second_ = second;
      first_fraction_ = fraction;
    }
    time_ = Time{second - first_second_} + fraction - first_fraction_;
    if (auto segment = parse_frame(pcap_datalink(handle_.get()), {data, header->caplen})) {
      return segment;
    }
  }
  if (status == PCAP_ERROR) {
    damage_ = fmt::format(
        "{} cannot be read past packet {} ({}); let the capturing program finish, and copy the "
        "whole file",
        name_, packets_, printable(pcap_geterr(handle_.get())));
  }
  return std::nullopt;
}

}  // namespace deskproto::captures
