#include "reference_server/transports/webrtc/srtp.hpp"

#include <fmt/format.h>
#include <srtp2/srtp.h>

#include "support/failure.hpp"

namespace deskproto::server::webrtc {
namespace {

// RTCP adds its index to the trailer.
static_assert(sizeof Packet::storage >= Packet::max_plain_size + SRTP_MAX_TRAILER_LEN + 4);

void protect_with(srtp_err_status_t (*protect)(srtp_t, void*, int*), srtp_t session,
                  Packet& packet) {
  int size = static_cast<int>(packet.size);
  const bool done = protect(session, packet.storage.data(), &size) == srtp_err_status_ok;
  packet.size = done ? static_cast<std::size_t>(size) : 0;
}

}  // namespace

Srtp::Session Srtp::make_session(const SrtpKeys& keys, bool outbound) {
  // This tests every cipher, which a server that has no WebRTC viewer need not wait for.
  static const srtp_err_status_t started = srtp_init();

  const srtp_profile_t profile = keys.profile == SrtpKeys::Profile::aead_aes128_gcm
                                     ? srtp_profile_aead_aes_128_gcm
                                     : srtp_profile_aes128_cm_sha1_80;
  std::vector<std::uint8_t> key = outbound ? keys.ours : keys.theirs;
  srtp_policy_t policy{};
  srtp_crypto_policy_set_from_profile_for_rtp(&policy.rtp, profile);
  srtp_crypto_policy_set_from_profile_for_rtcp(&policy.rtcp, profile);
  policy.ssrc.type = outbound ? ssrc_any_outbound : ssrc_any_inbound;
  policy.key = key.data();
  srtp_t session = nullptr;
  const srtp_err_status_t status =
      started == srtp_err_status_ok ? srtp_create(&session, &policy) : started;
  if (status != srtp_err_status_ok) {
    throw Failure{fmt::format("cannot set up SRTP: libsrtp's error {}", static_cast<int>(status))};
  }
  return {session, [](srtp_t ended) { srtp_dealloc(ended); }};
}

Srtp::Srtp(const SrtpKeys& keys)
    : outbound_{make_session(keys, true)}, inbound_{make_session(keys, false)} {}

void Srtp::protect_rtp(Packet& packet) { protect_with(srtp_protect, outbound_.get(), packet); }

void Srtp::protect_rtcp(Packet& packet) {
  protect_with(srtp_protect_rtcp, outbound_.get(), packet);
}

std::optional<proto::Bytes> Srtp::unprotect_rtcp(proto::MutableBytes datagram) {
  int size = static_cast<int>(datagram.size());
  if (srtp_unprotect_rtcp(inbound_.get(), datagram.data(), &size) != srtp_err_status_ok) {
    return std::nullopt;
  }
  return datagram.first(static_cast<std::size_t>(size));
}

}  // namespace deskproto::server::webrtc
