#include "conformance/captures/capture_file.hpp"

#include <fmt/format.h>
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

#include "conformance/captures/pcapng.hpp"
#include "conformance/captures/rdp/capture.hpp"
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
  const int first = std::ungetc(std::getc(stream), stream);
  if (starts_rdpsnd_lines(first)) {
    lines_.reset(stream);
    return;
  }
  const auto refuse = [&](std::string_view why) {
    return Failure{fmt::format(
        "{} is not a pcap or pcapng file ({}); make one with `tcpdump -w FILE` or Wireshark", name_,
        printable(why))};
  };
  if (first == pcapng::section_block >> 24) {
    try {
      pcapng_.emplace(OwnedFile{stream, std::fclose});
    } catch (const Failure& failure) {
      throw refuse(failure.what());
    }
    return;
  }
  std::array<char, PCAP_ERRBUF_SIZE> reason{};
  handle_.reset(
      pcap_fopen_offline_with_tstamp_precision(stream, PCAP_TSTAMP_PRECISION_NANO, reason.data()));
  if (!handle_) {
    std::fclose(stream);
    throw refuse(reason.data());
  }
  if (const int link = pcap_datalink(handle_.get()); !can_parse_link(link)) {
    throw Failure{
        fmt::format("{} has the link type {}, which cannot be read; capture on an Ethernet or "
                    "loopback interface, or with `tcpdump -i any`",
                    name_, pcap_datalink_val_to_description_or_dlt(link))};
  }
}

std::optional<Frame> CaptureFile::next_frame() {
  if (pcapng_) return pcapng_->next();
  pcap_pkthdr* header = nullptr;
  const u_char* data = nullptr;
  const int status = pcap_next_ex(handle_.get(), &header, &data);
  if (status == PCAP_ERROR) throw Failure{pcap_geterr(handle_.get())};
  if (status != 1) return std::nullopt;
  return Frame{pcap_datalink(handle_.get()),
               static_cast<double>(header->ts.tv_sec),
               std::chrono::nanoseconds{header->ts.tv_usec},
               {data, header->caplen}};
}

std::optional<Segment> CaptureFile::next() {
  try {
    while (const std::optional<Frame> frame = next_frame()) {
      if (packets_++ == 0) {
        first_second_ = frame->second;
        first_fraction_ = frame->fraction;
      }
      time_ = Time{frame->second - first_second_} + frame->fraction - first_fraction_;
      if (unread_link_.empty() && !can_parse_link(frame->link)) {
        unread_link_ = pcap_datalink_val_to_description_or_dlt(frame->link);
      }
      std::optional<Datagram> datagram = parse_frame(frame->link, frame->bytes);
      if (datagram) datagram = defragmenter_.add(*datagram);
      if (!datagram) continue;
      if (auto segment = parse_segment(*datagram)) return segment;
    }
  } catch (const Failure& failure) {
    damage_ = fmt::format(
        "{} cannot be read past packet {} ({}); let the capturing program finish, and copy the "
        "whole file",
        name_, packets_, printable(failure.what()));
  }
  return std::nullopt;
}

}  // namespace deskproto::captures
