#include "reference_server/kept_certificate.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <system_error>

#include "support/failure.hpp"
#include "support/log.hpp"
#include "support/state_folder.hpp"
#include "support/udp.hpp"

namespace deskproto::server {
namespace {

std::string new_pem(std::vector<std::string> hosts) {
  const std::string own = host_name();
  hosts.insert(hosts.end(), {"localhost", "127.0.0.1", "::1", own, own + ".local"});
  for (const UdpAddress& address : interface_addresses())
    hosts.push_back(to_endpoint(address).host);
  std::ranges::sort(hosts);
  hosts.erase(std::unique(hosts.begin(), hosts.end()), hosts.end());
  return proto::adapters::new_certificate_pem(hosts);
}

std::string contents(const std::string& path) {
  std::ifstream file{path};
  return {std::istreambuf_iterator{file}, {}};
}

}  // namespace

std::string host_name() {
  std::array<char, 256> name{};
  return gethostname(name.data(), name.size() - 1) == 0 ? name.data() : "";
}

Certificate kept_certificate(const std::string& folder, std::vector<std::string> hosts) {
  if (folder.empty()) return {TlsContext::self_signed()};
  // One file for both, so that servers which start at the same moment cannot mix their halves.
  const std::string pair = folder + "/private.pem";
  try {
    if (!std::filesystem::exists(pair))
      keep_file(pair, new_pem(std::move(hosts)), IfPresent::leave);
    Certificate kept{TlsContext::server(pair, pair), folder + "/certificate.pem"};
    const std::string text = contents(pair);
    constexpr std::string_view last_line = "-----END CERTIFICATE-----";
    const std::size_t start = text.find("-----BEGIN CERTIFICATE-----");
    const std::string alone =
        text.substr(start, text.find(last_line) + last_line.size() - start) + '\n';
    if (contents(kept.file) != alone) keep_file(kept.file, alone, IfPresent::replace);
    return kept;
  } catch (const std::system_error& error) {
    log::warn("cannot keep a certificate in '{}': {}; clients will see a new one at each start",
              folder, error.code().message());
    return {TlsContext::self_signed()};
  } catch (const Failure& failure) {
    throw Failure{fmt::format("{}, or delete the file to have a new one made", failure.what())};
  }
}

}  // namespace deskproto::server
