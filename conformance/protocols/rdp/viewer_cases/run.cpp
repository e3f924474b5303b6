#include "conformance/protocols/rdp/viewer_cases/run.hpp"

#include <algorithm>

#include "support/explain.hpp"

namespace deskproto::rdp::viewer_cases {

using namespace proto::rdpsnd;

Formats usual_formats() {
  return {pcm_format(44'100, 2), pcm_format(22'050, 2), pcm_format(48'000, 2),
          pcm_format(44'100, 1)};
}

const Channel::Received& Channel::offer(const ServerFormats& message) {
  const std::size_t since = received().size();
  server_version = message.version;
  last_block = message.last_block;
  send(message);
  const auto is_reply = [](const Received& each) {
    return !each.bytes.empty() && each.bytes[0] == ClientFormats::type;
  };
  const auto find = [&] {
    return std::find_if(received().begin() + static_cast<std::ptrdiff_t>(since), received().end(),
                        is_reply);
  };
  await([&] { return find() != received().end(); }, "the client's formats");
  reply_place = static_cast<std::size_t>(find() - received().begin());
  return received()[reply_place];
}

ClientFormats Channel::reply() const {
  const Received& answer = received().at(reply_place);
  if (!answer.message) throw Fault{"formats that can be read", explain(answer.message.error())};
  return std::get<ClientFormats>(*answer.message);
}

TrainingConfirm Channel::train(std::uint16_t timestamp, std::size_t data) {
  const std::size_t since = received().size();
  const std::vector<std::uint8_t> filler(data, 0x55);
  Training training{timestamp, 0, filler};
  training.pack_size = static_cast<std::uint16_t>(training.proper_pack_size());
  send(training);
  await([&] { return !all<TrainingConfirm>(since).empty(); }, "a Training Confirm");
  return all<TrainingConfirm>(since).front();
}

Channel::Block Channel::send_block(std::size_t frames, std::uint16_t format_index) {
  const ClientFormats client = reply();
  const Format format =
      *std::next(client.formats.begin(), format_index % std::ssize(client.formats));
  const std::vector<std::uint8_t> audio(frames * format.block_align);
  const auto now =
      std::chrono::duration_cast<std::chrono::milliseconds>(Clock::now().time_since_epoch())
          .count();
  const Block block{++last_block, static_cast<std::uint16_t>(now), Clock::now()};
  if (std::min(client.version, server_version) >= since::wave2) {
    send(
        Wave2{block.timestamp, format_index, block.number, static_cast<std::uint32_t>(now), audio});
  } else {
    send(WaveInfo{
        block.timestamp, format_index, block.number, {}, static_cast<std::uint16_t>(audio.size())});
    send_bytes(audio);
  }
  return block;
}

std::vector<Channel::Block> Channel::play(int count, std::size_t frames,
                                          std::uint16_t format_index) {
  const std::size_t since = received().size();
  const std::uint32_t rate = (*std::next(reply().formats.begin(), format_index)).rate;
  std::vector<Block> blocks;
  const auto send_one = [&] {
    const Block block = send_block(frames, format_index);
    pause(std::chrono::microseconds{frames * 1'000'000 / rate});
    return block;
  };
  while (std::ssize(blocks) < count) blocks.push_back(send_one());
  const auto first_unconfirmed = [&] {
    const std::vector<WaveConfirm> confirms = all<WaveConfirm>(since);
    return std::ranges::find_if(blocks, [&](const Block& block) {
      return std::ranges::count(confirms, block.number, &WaveConfirm::block) == 0;
    });
  };
  // A client confirms a block once it is played, and may not begin until its buffer is full.
  constexpr int most_in_buffer = 100;
  for (int more = 0; more < most_in_buffer && first_unconfirmed() != blocks.end() && !ended();
       ++more) {
    if (!wait([&] { return first_unconfirmed() == blocks.end(); }, std::chrono::milliseconds{10}))
      send_block(441, format_index);
  }
  if (!wait_open([&] { return first_unconfirmed() == blocks.end(); }, timeout() / 4)) {
    throw Fault{fmt::format("a Wave Confirm of block {}", first_unconfirmed()->number),
                fmt::format("none, among {} others", all<WaveConfirm>(since).size())};
  }
  return blocks;
}

Run::Run(const CheckOptions& given) : ViewerRun{given}, nla_password_{password} {}

void Run::on_fault(Fault& fault) {
  ViewerRun::on_fault(fault);
  if (channel_) fault.bytes = channel_->last_bytes();
}

Channel& Run::connect() {
  const auto accept = [this] {
    channel_.reset();
    channel_ = std::make_unique<Channel>(*this, next_viewer(), nla_password_,
                                         options.login.sound_channel == "dynamic");
  };
  accept();
  if (nla_password_ && channel_->leaves_at_nla()) {
    channel_.reset();
    nla_password_.reset();
    accept();
  }
  channel_->activate();
  allow_reuse();
  return *channel_;
}

Channel& Run::untouched() {
  const bool lacks_channel = channel_ && !is_spoilt() && !channel_->has_channel();
  if (!lacks_channel &&
      (!channel_ || is_spoilt() || channel_->ended() || channel_->server_version != 0))
    connect();
  skip_unless(channel_->has_channel(), "the client has no sound channel", unjudged::sound);
  reuse(*channel_);
  return *channel_;
}

Channel& Run::offered(std::uint16_t version) {
  needs("viewer.rdpsnd.formats.reply");
  if (channel_ && !is_spoilt() && !channel_->ended() && channel_->server_version == version) {
    reuse(*channel_);
    return *channel_;
  }
  Channel& channel = untouched();
  // So that the block numbers soon wrap.
  channel.offer({.last_block = 250, .version = version, .formats = usual_formats()});
  return channel;
}

Channel& Run::ready(std::uint16_t version) {
  for (const char* name : {"formats.layout", "formats.pcm", "training.confirm"})
    needs(fmt::format("viewer.rdpsnd.{}", name));
  Channel& channel = offered(version);
  const ClientFormats reply = channel.reply();
  skip_unless((reply.flags & capability::alive) != 0 && !reply.formats.empty(),
              "the client takes no audio", unjudged::sound);
  channel.train();
  return channel;
}

}  // namespace deskproto::rdp::viewer_cases
