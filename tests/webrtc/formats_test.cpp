#include <array>
#include <vector>

#include "proto/adapters/openssl_webrtc.hpp"
#include "proto/webrtc.hpp"
#include "tests/allocations.hpp"
#include "tests/catch.hpp"
#include "tests/rig/bytes.hpp"

using namespace proto;
using namespace proto::webrtc;
using namespace deskproto::testing;

namespace {

// RFC 5769, sections 2.1 to 2.3.
constexpr std::string_view password = "VOkJxbRl1RmTxUk/WvJxBt";
const std::string transaction = " 2112a442 b7e7a701bc34d686fa87dfae ";
const Buffer sample_request = from_hex(
    "0001 0058" + transaction +
    "8022 0010 5354554e207465737420636c69656e74 0024 0004 6e0001ff 8029 0008 932ff9b151263b36 "
    "0006 0009 'evtj:h6vY' 202020 0008 0014 9aeaa70cbfd8cb56781ef2b5b2d3f249c1b571a2 "
    "8028 0004 e57a3bcf");
const Buffer sample_v4_response =
    from_hex("0101 003c" + transaction +
             "8022 000b 7465737420766563746f7220 0020 0008 0001a147e112a643 "
             "0008 0014 2b91f599fd9e90c38c7489f92af9ba53f06be7d7 8028 0004 c07d4c96");
const Buffer sample_v6_response = from_hex(
    "0101 0048" + transaction +
    "8022 000b 7465737420766563746f7220 0020 0014 0002a1470113a9faa5d3f179bc25f4b5bed2b9d9 "
    "0008 0014 a382954e4be67bf11784c97c8292c275bfe3ed41 8028 0004 c8fb0b4c");

// Written by aiortc.
const Buffer receiver_report =
    from_hex("81c90007 00000001 11223344 19fffffe 00010005 00000007 aabbccdd 00008000");
const Buffer source_name = from_hex("81ca0004 00000001 0107 'desktop' 000000");
const Buffer nack = from_hex("81cd0004 00000001 11223344 00648001 00c80000");
const Buffer picture_loss = from_hex("81ce0002 00000001 11223344");
const Buffer intra_request = from_hex("84ce0004 00000001 00000000 11223344 09000000");
const Buffer sender_report =
    from_hex("80c80006 00000005 01020304 05060708 00000009 0000000a 0000000b");

Buffer written(const wire::Message auto& message) {
  Buffer bytes(wire::size_of(message));
  REQUIRE(wire::serialise(message, bytes));
  return bytes;
}

template <class M>
M read_rtcp(const Buffer& bytes) {
  const auto packet = rtcp::parse(bytes);
  REQUIRE(packet);
  CHECK(packet.size() == bytes.size());
  REQUIRE(std::holds_alternative<M>(*packet));
  CHECK(written(std::get<M>(*packet)) == bytes);
  return std::get<M>(*packet);
}

}  // namespace

TEST_CASE("datagrams are told apart by their first bytes") {
  using enum DatagramKind;
  for (const auto& [hex, kind] : {std::pair{"0001", stun},
                                  {"16fe", dtls},
                                  {"8066", rtp},
                                  {"80e6", rtp},
                                  {"81c9", rtcp},
                                  {"81ce", rtcp},
                                  {"4000", unknown},
                                  {"c0c9", unknown},
                                  {"00", unknown}}) {
    CHECK(classify(from_hex(hex)) == kind);
  }
}

TEST_CASE("STUN's published samples are read and verified") {
  adapters::OpenSslStunHmac hmac;
  const auto request = stun::parse(sample_request);
  REQUIRE(request);
  CHECK(request->type == stun::Type::request);
  CHECK(request->username.view() == "evtj:h6vY");
  CHECK(request->priority == 0x6E0001FFU);
  CHECK(request->controlled == 0x932FF9B151263B36U);
  CHECK(!request->use_candidate);
  CHECK(!request->unknown_attribute);
  CHECK(stun::verify(*request, password, hmac));
  CHECK(!stun::verify(*request, "VOkJxbRl1RmTxUk/WvJxBu", hmac));

  for (const auto& [sample, ip] : {std::pair{&sample_v4_response, "c0000201"},
                                   {&sample_v6_response, "20010db8123456780011223344556677"}}) {
    const auto response = stun::parse(*sample);
    REQUIRE(response);
    CHECK(stun::verify(*response, password, hmac));
    const Address address = response->mapped_address.value();
    CHECK(address.port == 32853);
    CHECK(Buffer(address.ip.data(), address.ip.data() + address.ip_size()) == from_hex(ip));

    std::array<std::uint8_t, 100> buffer{};
    const auto ours = stun::serialise(*response, buffer, password, &hmac);
    REQUIRE(ours);
    // The sample's address follows a SOFTWARE attribute, which we leave out.
    const std::size_t size = 8 + address.ip_size();
    CHECK(to_hex(ours->subspan(20, size)) == to_hex(Bytes{*sample}.subspan(36, size)));
    CHECK(stun::verify(*stun::parse(*ours), password, hmac));
    CHECK(stun::serialise(*response, {}, password, &hmac).needed() == ours.size());
  }
}

TEST_CASE("a STUN message that is changed or cut anywhere does not pass") {
  adapters::OpenSslStunHmac hmac;
  // The last attribute's type can turn it into one that is ignored, which leaves the rest valid.
  const std::size_t fingerprint = sample_request.size() - 8;
  for (std::size_t i = 0; i < sample_request.size(); ++i) {
    CHECK(!stun::parse(Bytes{sample_request}.first(i)));
    Buffer changed = sample_request;
    changed[i] ^= 0x10;
    if (i / 2 != fingerprint / 2) CHECK(!stun::parse(changed));
    if (i >= fingerprint) continue;
    changed[fingerprint] = 0x81;
    const auto message = stun::parse(changed);
    CHECK(!(message && stun::verify(*message, password, hmac)));
  }
}

TEST_CASE("STUN attributes count only before the signature, and only when well-formed") {
  const auto parse = [](const std::string& attributes) {
    static Buffer bytes;
    const auto size = static_cast<std::int64_t>(from_hex(attributes).size());
    bytes = from_hex("0001 " + hex_number(size, 2) + transaction + attributes);
    return stun::parse(bytes);
  };
  CHECK(parse("0025 0000 0008 0014 00*20")->use_candidate);
  CHECK(!parse("0008 0014 00*20 0025 0000")->use_candidate);
  CHECK(parse("0033 0000")->unknown_attribute == 0x33);
  CHECK(parse("0009 0004 00000457")->error_code == stun::role_conflict_error);
  CHECK(parse("0001 0008 0001 1f90 7f000001")->mapped_address ==
        Address{false, {127, 0, 0, 1}, 8080});
  CHECK(parse("0024 0008 00*8").error().cause == Cause::invalid_value);
  CHECK(parse("0020 0008 0003 00*6").error().cause == Cause::invalid_value);
  CHECK(parse("0008 0004 00*4").error().cause == Cause::invalid_value);
  CHECK(parse("0006 0005 00*4").error().cause == Cause::bad_length);
  adapters::OpenSslStunHmac hmac;
  CHECK(!stun::verify(*parse("0025 0000"), password, hmac));
}

TEST_CASE("an RTP header is written, and read past its extensions") {
  const rtp::Header header{true, 102, 0x1234, 0x01020304, 0x0A0B0C0D};
  CHECK(written(header) == from_hex("80e6 1234 01020304 0a0b0c0d"));
  const auto extended = wire::parse<rtp::Header>(
      from_hex("91e6 1234 01020304 0a0b0c0d 00000001 bede0001 10ff0000 'payload'"));
  REQUIRE(extended);
  CHECK(*extended == header);
  CHECK(extended.size() == 24);
  CHECK(wire::parse<rtp::Header>(from_hex("40 00*11")).error().field == "version");
}

TEST_CASE("an Opus packet's first bytes give its length in time") {
  for (const auto& [hex, samples] : {std::pair{"fc", 960U},
                                     {"f4", 480U},
                                     {"e0", 120U},
                                     {"18", 2880U},
                                     {"60", 480U},
                                     {"78", 960U},
                                     {"fd", 1920U},
                                     {"ff83", 2880U},
                                     {"ff", 0U},
                                     {"", 0U}}) {
    CHECK(rtp::opus_samples(from_hex(hex)) == samples);
  }
}

TEST_CASE("H.264 goes as whole units where they fit, and else as even fragments") {
  const Buffer frame =
      from_hex("00000001 6742 000001 000001 68ce01020304 00 00000001 65 010203040506070809");
  h264::Packetiser packetiser{frame, 6};
  std::vector<Buffer> payloads;
  while (!packetiser.done()) {
    Buffer payload(6);
    wire::Writer out{payload};
    packetiser.write_next(out);
    payload.resize(out.size());
    payloads.push_back(payload);
  }
  CHECK(payloads == std::vector{from_hex("6742"), from_hex("68ce01020304"), from_hex("7c85 010203"),
                                from_hex("7c05 040506"), from_hex("7c45 070809")});
  CHECK(packetiser.key_frame());
  CHECK(!h264::Packetiser{from_hex("000001 41ff"), 6}.key_frame());
  CHECK(h264::Packetiser{from_hex("65ffff"), 6}.done());
}

TEST_CASE("RTCP is read and written as another implementation has it") {
  CHECK(*read_rtcp<rtcp::ReceiverReport>(receiver_report).blocks.begin() ==
        rtcp::ReportBlock{0x11223344, 25, -2, 0x10005, 7, 0xAABBCCDD, 0x8000});
  CHECK(read_rtcp<rtcp::SenderReport>(sender_report).ntp_time == 0x0102030405060708);
  CHECK(written(rtcp::SenderReport{5, 0x0102030405060708, 9, 10, 11}) == sender_report);
  CHECK(written(rtcp::SourceName{1, "desktop"}) == source_name);
  CHECK(written(rtcp::SourceName{1, "ab"}) == from_hex("81ca0003 00000001 0102 'ab' 00000000"));
  CHECK(read_rtcp<rtcp::Other>(source_name).type == 202);
  CHECK(read_rtcp<rtcp::PictureLoss>(picture_loss).ssrc == 0x11223344);
  CHECK((*read_rtcp<rtcp::FullIntraRequest>(intra_request).entries.begin()).number == 9);

  std::vector<int> lost;
  const auto note = [&lost](int sequence) { lost.push_back(sequence); };
  read_rtcp<rtcp::Nack>(nack).for_each_lost(note);
  read_rtcp<rtcp::Nack>(from_hex("81cd0003 00*8 ffff0001")).for_each_lost(note);
  CHECK(lost == std::vector{100, 101, 116, 200, 65535, 0});
  CHECK(rtcp::ntp_time(1'500'000) == 0x83AA7E81'80000000);
}

TEST_CASE("transport-wide feedback gives each arrival, from every kind of chunk") {
  std::vector<std::pair<int, std::int64_t>> arrivals;
  const auto read = [&](std::string_view hex) {
    const auto bytes = from_hex(hex);
    return rtcp::for_each_arrival({15, 205, bytes}, [&](int sequence, std::int64_t time) {
      arrivals.emplace_back(sequence, time);
    });
  };
  // A run of two, 14 statuses of one bit, and two of two bits.
  CHECK(read("00*8 fffe 0012 000002 07 2002 9001 e400 04 08 01 02 fffc 10 000000"));
  CHECK(arrivals == decltype(arrivals){{65534, 129'000},
                                       {65535, 131'000},
                                       {1, 131'250},
                                       {13, 131'750},
                                       {14, 130'750},
                                       {15, 134'750}});
  arrivals.clear();
  for (const char* bad : {"00*8 0000", "00*8 0000 0003 00*4 2002", "00*8 0000 0003 00*4 2003 0101",
                          "00*8 0000 0001 00*4 6001 00*6"}) {
    CHECK_FALSE(read(bad));
  }
  CHECK(arrivals.empty());
}

TEST_CASE("an RTP header is written with its extensions") {
  std::array<std::uint8_t, 24> buffer{};
  const rtp::Header header{true, 102, 7, 8, 9};
  REQUIRE(rtp::write_header(header, {3, 5}, 0x1234, buffer));
  CHECK(std::vector(buffer.begin(), buffer.end()) ==
        from_hex("90e60007 00000008 00000009 bede0002 31123400 52000000"));
  CHECK(rtp::write_header(header, {}, 0, buffer).size() == rtp::Header::written_size);
  CHECK(rtp::write_header(header, {3, 0}, 0, {}).needed() >= rtp::Header::written_size);
}

TEST_CASE("RTCP whose lengths disagree is refused") {
  for (std::size_t size = 0; size < nack.size(); ++size) {
    CHECK(rtcp::parse(Bytes{nack}.first(size)).need_more());
  }
  CHECK(rtcp::parse(from_hex("82c90007 00*28")).error().cause == Cause::bad_length);
  CHECK(rtcp::parse(from_hex("81cd0001 00*4")).error().field == "length");
  CHECK(rtcp::parse(from_hex("84ce0003 00*12")).error().field == "length");
  CHECK(rtcp::parse(from_hex("41c90001 00*4")).error().field == "version");
}

TEST_CASE("a DataChannel is opened and acknowledged") {
  const Buffer bytes = from_hex("03 81 0100 00000002 0005 0003 'input' 'csv'");
  const auto open = std::get<data_channel::Open>(*data_channel::parse(bytes));
  CHECK(open.label.view() == "input");
  CHECK(open.protocol.view() == "csv");
  CHECK(open.reliability == 2);
  CHECK(written(open) == bytes);
  CHECK(written(data_channel::Ack{}) == Buffer{2});
  CHECK(std::holds_alternative<data_channel::Ack>(*data_channel::parse(Buffer{2})));
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    CHECK(data_channel::parse(Bytes{bytes}.first(size)).need_more());
  }
  CHECK(data_channel::parse(Buffer{4}).error().cause == Cause::unknown_type);
  CHECK(data_channel::parse(from_hex("03 03 00*10")).error().field == "channel-type");
}

TEST_CASE("WebRTC's binary formats allocate nothing") {
  // OpenSSL's own allocations are kept out of the count.
  struct BareHmac final : stun::Hmac {
    bool sha1(Bytes key, Bytes /*head*/, Bytes /*body*/, Digest& digest) noexcept override {
      copy_bytes(key.first(digest.size()), digest.data());
      return true;
    }
  } hmac;
  const Buffer frame = from_hex("00000001 65 ff*5000");
  const Buffer open = from_hex("03 00*11");
  std::array<std::uint8_t, 1200> buffer{};
  int successes = 0;
  const std::size_t allocations = allocations_in([&] {
    const auto signed_again =
        stun::serialise(*stun::parse(sample_request), buffer, password, &hmac);
    successes += stun::verify(*stun::parse(*signed_again), password, hmac) ? 1 : 0;
    for (const Buffer* bytes : {&receiver_report, &nack, &intra_request, &sender_report}) {
      std::visit([&](const auto& m) { successes += wire::serialise(m, buffer) ? 1 : 0; },
                 *rtcp::parse(*bytes));
    }
    successes += data_channel::parse(open) ? 1 : 0;
    for (h264::Packetiser packetiser{frame, 1100}; !packetiser.done();) {
      wire::Writer out{buffer};
      successes += wire::write(out, rtp::Header{}) ? 1 : 0;
      packetiser.write_next(out);
    }
  });
  CHECK(allocations == 0);
  CHECK(successes == 1 + 4 + 1 + 5);
}
