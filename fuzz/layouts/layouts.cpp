// Generated messages of the types that no duet sends with values of the fuzzer's choice. What can
// be written must parse back, and no shorter part of it may.

#include <string>

#include "fuzz/digest.hpp"
#include "fuzz/generator.hpp"
#include "proto/pcm.hpp"
#include "proto/rfb/messages/rectangles.hpp"
#include "proto/rfb/messages/rsa_aes.hpp"
#include "proto/rfb/messages/security_types.hpp"
#include "proto/rfb/messages/server.hpp"
#include "proto/webm/opus_head.hpp"
#include "proto/webrtc/data_channel.hpp"
#include "proto/webrtc/rtcp.hpp"
#include "proto/webrtc/rtp.hpp"
#include "proto/websocket/frame.hpp"

namespace deskproto::fuzz {
namespace {

using namespace proto;

void require_of(std::string_view message, bool condition, std::string_view what) {
  if (!condition) fail(std::string{message}.append(what));
}

template <class M>
void check_layout(Generator& choose, const M& message) {
  const std::size_t size = wire::size_of(message);
  const MutableBytes room = choose.room(size);
  const Result<MutableBytes> written = wire::serialise(message, room);
  if (written.error().cause == Cause::no_room) {
    return require_of(M::name, written.needed() == size, " asks for the wrong room");
  }
  const Bytes bytes = written ? *written : room;
  if (!written) static_cast<void>(wire::serialise_unchecked(message, room));
  const Result<M> parsed = wire::parse<M>(bytes);
  if (!written) return;
  require_of(M::name, parsed && parsed.size() == size, " does not parse back");
  require_of(M::name, digest_of(*parsed) == digest_of(message), " comes back changed");
  const Result<M> part = wire::parse<M>(bytes.first(choose.count(size - 1)));
  require_of(M::name, part.need_more() && part.needed() <= size, " mistakes its beginning");
}

}  // namespace

void run(Bytes input) {
  using namespace rfb;
  using namespace webrtc;
  Generator choose{input};
  choose.make_one_of<ServerVersion, SecurityDictated, SecurityTypes, TightLogins, TightCapabilities,
                     VeNCryptSubtypes, PlainLogin, AppleParameters, FailureReason, ServerInit,
                     DisplayMode, SetColourMapEntries, rtp::Header, rtcp::SenderReport,
                     rtcp::ReceiverReport, rtcp::SourceName, rtcp::Nack, rtcp::PictureLoss,
                     rtcp::FullIntraRequest, rtcp::Other, data_channel::Open, webm::OpusHead,
                     pcm::WavHeader, websocket::FrameHeader, RsaAesKey, RsaAesRandom, RsaAesRecord,
                     RsaAesSubtype, RsaAesLogin>(
      [&](const auto& message) { check_layout(choose, message); });
}

}  // namespace deskproto::fuzz
