#include <fmt/format.h>

#include <cerrno>
#include <charconv>
#include <cstring>
#include <vector>

#include "conformance/captures/rdp/capture.hpp"
#include "conformance/captures/rdp/channel.hpp"
#include "support/failure.hpp"

namespace deskproto::captures {
namespace {

constexpr std::size_t longest_line = 2 * proto::rdpsnd::max_message_size + 8;

/// Without its ending. A line that is too long is cut short. False at the end of the file.
bool read_line(std::FILE* stream, std::string& line) {
  line.clear();
  int letter = 0;
  while ((letter = std::getc(stream)) != EOF && letter != '\n') {
    if (line.size() <= longest_line) line += static_cast<char>(letter);
  }
  const bool came = letter != EOF || !line.empty();
  if (line.size() <= longest_line) line.erase(line.find_last_not_of(" \t\r") + 1);
  return came;
}

/// Says what is wrong with the line, if anything is.
std::string_view parse_line(std::string_view line, std::vector<std::uint8_t>& message) {
  if (line.size() > longest_line) return "is longer than any message";
  if (!line.starts_with("S ") && !line.starts_with("C ")) return "does not start with `S ` or `C `";
  line.remove_prefix(2);
  if (line.size() % 2 != 0) return "has an odd count of digits";
  message.resize(line.size() / 2);
  for (std::size_t i = 0; i < message.size(); ++i) {
    const char* digits = &line[2 * i];
    if (std::from_chars(digits, digits + 2, message[i], 16).ptr != digits + 2) {
      return "holds more than hexadecimal digits";
    }
  }
  return {};
}

}  // namespace

Summary read_rdpsnd_lines(std::FILE* stream, const std::string& name, Listener& listener) {
  const Connection connection{1};
  const auto channel = std::make_unique<RdpsndChannel>(Context{connection, listener}, true);
  std::string line;
  std::vector<std::uint8_t> message;
  unsigned connections = 0;
  for (std::size_t number = 1; read_line(stream, line); ++number) {
    if (line.empty() || line.starts_with('#')) continue;
    if (const std::string_view fault = parse_line(line, message); !fault.empty()) {
      if (connections == 0) break;
      return {1, fmt::format("{} cannot be read past line {}, which {}; write each message as "
                             "`S HEX` or `C HEX`",
                             name, number, fault)};
    }
    connections = 1;
    channel->receive(line[0] == 'S' ? Side::server : Side::client, {}, message);
  }
  if (std::ferror(stream) != 0) {
    return {connections, fmt::format("{} cannot be read to its end ({}); copy the whole file", name,
                                     std::strerror(errno))};
  }
  if (connections == 0) {
    throw Failure{
        fmt::format("{} is not a pcap or pcapng file, nor lines of `S HEX` and `C HEX`; make one "
                    "with `tcpdump -w FILE` or Wireshark",
                    name)};
  }
  if (!channel->wave_due()) return {1};
  return {1, fmt::format("{} ends between a WaveInfo and its Wave; copy the whole file", name)};
}

}  // namespace deskproto::captures
