// Our client and our server, driven by generated actions. Messages may cross on their way.

#include "fuzz/rdpsnd/duet.hpp"

#include <string>

#include "fuzz/digest.hpp"
#include "fuzz/generator.hpp"
#include "proto/rdpsnd.hpp"

namespace deskproto::fuzz {
namespace {

using namespace proto;
using namespace proto::rdpsnd;
using Buffer = std::vector<std::uint8_t>;

std::uint64_t values_of(const Message& message) {
  return std::visit([](const auto& m) { return digest_of(m); }, message);
}

class Duet {
 public:
  explicit Duet(Generator& choose)
      : choose_{choose}, unruly_{choose.seldom()}, client_{config()}, server_{config()} {}

  void act() {
    now_ += choose_.byte();
    switch (choose_.below(9)) {
      case 0: return offer();
      case 1: return answer();
      case 2: return train();
      case 3: return play();
      case 4: return deliver(Side::client);
      case 5: return deliver(Side::server);
      case 6: return settle();
      case 7:
        return choose_.make_one_of<QualityMode, TrainingConfirm, WaveConfirm, Unknown>(
            [this](const auto& message) { send(client_, message); });
      default:
        choose_.make_one_of<Close, Volume, Pitch, CryptKey, WaveInfo, Wave, Wave2, WaveEncrypt,
                            UdpWave, UdpWaveLast, Unknown>([this]<class M>(M message) {
          if constexpr (std::is_same_v<M, WaveEncrypt>) message.has_signature = choose_.flag();
          if constexpr (requires { message.block; }) {
            message.block ^= server_.conversation().blocks().next_number();
          }
          send(server_, message);
        });
    }
  }

  void finish() {
    settle();
    if (unruly_) return;
    const auto terms = [](const Conversation& c) {
      return std::tuple{c.offered(),       c.negotiated(),
                        c.trained(),       c.playing(),
                        c.closed(),        c.version(Side::client),
                        c.quality(),       c.version(Side::server),
                        c.udp_port(),      c.format(0),
                        c.blocks().sent(), c.blocks().confirmed()};
    };
    require(terms(client_.conversation()) == terms(server_.conversation()),
            "the two ends differ on what was agreed");
    require(client_.finish().error() == server_.finish().error(), "one end awaits a Wave");
    require(played_ == heard_, "the two ends have different sound");
  }

 private:
  struct Sent {
    Bytes bytes;
    std::optional<std::uint64_t> values;
  };

  Config config() {
    return {.tolerant = choose_.flag(),
            .format_buffer = unruly_ && choose_.flag() ? choose_.room(100) : MutableBytes{}};
  }

  std::deque<Sent>& wire_of(Side from) { return wires_[static_cast<std::size_t>(from)]; }

  template <class Endpoint, class M>
  void send(Endpoint& end, const M& message) {
    const MutableBytes room = choose_.room(8192);
    const auto written = unruly_ && choose_.flag() ? end.send_unchecked(message, room, now_)
                                                   : end.send(message, room, now_);
    const Side from = std::is_same_v<Endpoint, Client> ? Side::client : Side::server;
    if (written) wire_of(from).push_back({*written, digest_of(message)});
  }

  void deliver(Side from) {
    if (wire_of(from).empty()) return;
    const Sent sent = wire_of(from).front();
    wire_of(from).pop_front();
    const Result<Event> event = from == Side::client ? server_.receive(sent.bytes, now_)
                                                     : client_.receive(sent.bytes, now_);
    if (unruly_) return;
    if (const Error& error = event ? event->violation : event.error()) {
      fail(std::string{"one end rejects the other: "}.append(error.message).append(error.field));
    }
    require(!sent.values || sent.values == values_of(event->message), "a message changed");
    if (sent.values || !event->audio) return;
    for (const Bytes part : {event->audio->head, event->audio->tail}) {
      heard_.insert(heard_.end(), part.begin(), part.end());
    }
    const auto confirm = client_.send_confirm(event->audio->block, choose_.room(8), now_);
    if (confirm) wire_of(Side::client).push_back({*confirm});
  }

  void settle() {
    while (!wire_of(Side::server).empty()) deliver(Side::server);
    while (!wire_of(Side::client).empty()) deliver(Side::client);
  }

  /// The protocol cannot tell an answer to this offer from one to the last, so none may be due.
  void offer() {
    settle();
    const std::array usual{pcm_format(8000, 1, 8), pcm_format(), opus_format(64'000)};
    ServerFormats message = choose_.make<ServerFormats>();
    if (message.formats.empty()) message.formats = usual;
    send(server_, message);
    settle();
  }

  void answer() {
    ClientFormats message = choose_.make<ClientFormats>();
    std::vector<Format> taken;
    for (const Format& format : client_.conversation().server_formats()) {
      if (!choose_.flag()) taken.push_back(format);
    }
    if (message.formats.empty()) message.formats = taken;
    send(client_, message);
  }

  void train() {
    settle();
    Training training = choose_.make<Training>();
    if (!choose_.flag())
      training.pack_size = static_cast<std::uint16_t>(training.proper_pack_size());
    send(server_, training);
    settle();
    if (!choose_.flag()) send(client_, TrainingConfirm{training.timestamp, training.pack_size});
  }

  void play() {
    const Conversation& agreed = server_.conversation();
    const Format format = agreed.format(choose_.count()).value_or(Format{});
    const std::uint16_t index = agreed.index_of(format).value_or(UINT16_MAX);
    const Bytes audio = choose_.bytes(choose_.count(70'000));
    check_samples(format, audio);
    const auto block =
        server_.send_audio(index, audio, choose_.room(audio.size() + Server::block_overhead), now_);
    if (!block) return;
    played_.insert(played_.end(), audio.begin(), audio.end());
    wire_of(Side::server).push_back({block->first});
    if (!block->second.empty()) wire_of(Side::server).push_back({block->second});
  }

  /// For PCM, `bytes` are read as samples and written again, which must keep their top bytes.
  static void check_samples(const Format& format, Bytes bytes) {
    const std::optional<pcm::Format> plain = as_pcm(format);
    if (!plain) return;
    const std::size_t size = pcm::size_of(plain->sample);
    std::vector<std::int16_t> samples(up_to(bytes, 256).size() / size);
    wire::Reader in{bytes};
    for (std::int16_t& sample : samples) sample = pcm::read(in, plain->sample);
    Buffer again(samples.size() * size);
    wire::Writer out{again};
    pcm::write(out, samples, plain->sample);
    for (std::size_t top = size - 1; top < again.size(); top += size) {
      require(again[top] == bytes[top], "a sample changed");
    }
  }

  Generator& choose_;
  /// Rules may be broken, so nothing is asked of the ends but to survive.
  bool unruly_;
  Client client_;
  Server server_;
  Milliseconds now_ = 0;
  std::array<std::deque<Sent>, 2> wires_;
  Buffer played_;
  Buffer heard_;
};

}  // namespace

void rdpsnd_duet(Bytes input) {
  Generator choose{input};
  Duet ends{choose};
  for (int left = 100; left > 0 && !choose.exhausted(); --left) ends.act();
  ends.finish();
}

}  // namespace deskproto::fuzz
