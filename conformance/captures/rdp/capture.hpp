#pragma once

// RDP in captures: unencrypted connections, and files that hold the sound channel alone.

#include <cstdio>

#include "conformance/captures/protocols.hpp"
#include "conformance/captures/reader.hpp"

namespace deskproto::captures {

extern const Protocol rdp_protocol;

/// Whether a file that starts with this byte is to be read as lines. No pcap or pcapng file does.
constexpr bool starts_rdpsnd_lines(int byte) { return byte == 'S' || byte == 'C' || byte == '#'; }

/// Reads one channel message a line, as `S HEX` or `C HEX`. Empty lines and those that start with
/// `#` are passed over. Throws `Failure` if not even the first message has that form.
Summary read_rdpsnd_lines(std::FILE* stream, const std::string& name, Listener& listener);

}  // namespace deskproto::captures
