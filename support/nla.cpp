#include "support/nla.hpp"

#include <chrono>

#include "support/secrets.hpp"

#ifdef DESKPROTO_HAS_NETTLE
#include "proto/adapters/nettle_nla.hpp"
#endif

namespace deskproto {

proto::rdp::NlaConfig new_nla_config() {
  using namespace std::chrono;
  proto::rdp::NlaConfig config;
#ifdef DESKPROTO_HAS_NETTLE
  static proto::adapters::NettleNla crypto;
  config.crypto = &crypto;
#endif
  random_bytes(config.random);
  const seconds since_1601 = floor<seconds>(system_clock::now()) - sys_days{1601y / 1 / 1};
  config.time = static_cast<std::uint64_t>(since_1601.count()) * 10'000'000;
  return config;
}

}  // namespace deskproto
