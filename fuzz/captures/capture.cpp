// `file`: the input is a capture, which is dumped, and drawn where it is damaged. `lines`: it is
// RDPSND's line format. `turns`: it is what two sides say, and is made into a capture. `tcp`: it is
// a plan for cutting, repeating, reordering and losing the segments of two known streams, which are
// reassembled.

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <string>
#include <vector>

#include "conformance/captures/dump.hpp"
#include "conformance/captures/reader.hpp"
#include "conformance/captures/reassembler.hpp"
#include "fuzz/target.hpp"
#include "proto/wire/writer.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::fuzz {
namespace {

using namespace captures;

class MemoryFile {
 public:
  MemoryFile() = default;
  MemoryFile(const MemoryFile&) = delete;
  MemoryFile& operator=(const MemoryFile&) = delete;
  ~MemoryFile() {
    std::fclose(file_);
    std::free(text_);
  }

  std::FILE* get() const { return file_; }
  std::string text() const {
    std::fflush(file_);
    return {text_, size_};
  }

 private:
  char* text_ = nullptr;
  std::size_t size_ = 0;
  std::FILE* file_ = open_memstream(&text_, &size_);
};

/// What is printed, with the fault as its last line.
std::string dump_of(proto::Bytes capture, const char* format) {
  std::vector<std::uint8_t> copy{capture.begin(), capture.end()};
  CaptureFile file{fmemopen(copy.data(), copy.size(), "r"), "input"};
  MemoryFile output;
  const std::string fault = dump(file, {.format = format}, output.get());
  return output.text() + fault;
}

/// Has what is salvaged drawn, which a dump does not.
class SmallCanvas final : public Listener {
  proto::MutablePictureView canvas_for_salvage(const Origin& /*origin*/,
                                               proto::Size screen) override {
    const proto::Size size{std::min(screen.width, 64), std::min(screen.height, 64)};
    pixels_ = std::vector<proto::Pixel>(size.area());
    return {pixels_.data(), size};
  }

  std::vector<proto::Pixel> pixels_;
};

void draw(proto::Bytes capture) {
  std::vector<std::uint8_t> copy{capture.begin(), capture.end()};
  CaptureFile file{fmemopen(copy.data(), copy.size(), "r"), "input"};
  SmallCanvas canvas;
  read_capture(file, canvas);
}

void fuzz_file(proto::Bytes input) {
  if (input.empty()) return;
  try {
    std::string text = dump_of(input, "text");
    std::string records = dump_of(input, "jsonl");
    require(std::erase(text, '\n') == std::erase(records, '\n'), "the formats differ in lines");
    require(printable(text) == text, "a peer's bytes reached the terminal");
    if (text.find(" Resumed ") != std::string::npos) draw(input);
  } catch (const Failure& failure) {
    require(printable(failure.what()) == failure.what(), "an error is not one printable line");
  }
}

void fuzz_lines(proto::Bytes input) {
  fuzz_file(proto::as_bytes(std::string{"#\n"}.append(proto::as_text(input))));
}

/// Turns are parted by `~~~~`. Each starts with `C` or `S` for its side, or with `c` or `s` if the
/// capture lacks it. A mutation of a turn thus leaves the packets around it sound.
void fuzz_turns(proto::Bytes input) {
  using namespace proto::wire::integers;
  constexpr std::size_t headers = 40;
  input = proto::up_to(input, 60'000);
  std::vector<std::uint8_t> capture(256 + 16 * input.size());
  proto::wire::Writer out{capture};
  const auto write_words = [&](auto spelling, std::initializer_list<std::size_t> words) {
    for (const std::size_t word : words) out.write(spelling, word);
  };
  write_words(u32, {0xA1B2'C3D4, 0x0002'0004, 0, 0, 0xFFFF, 101});  // A pcap file of raw IP.
  std::array<std::size_t, 2> sent{};
  const auto write_packet = [&](std::size_t side, std::size_t flags, proto::Bytes payload) {
    const std::size_t size = headers + payload.size();
    write_words(u32, {0, out.size(), size, size});
    write_words(u16, {0x4500, size, 0, 0, 0x4006, 0, 0x7F00, 1, 0x7F00, 1, 50 + side, 51 - side});
    write_words(u32, {sent[side], sent[1 - side], 0x5000'FFFF | flags << 16, 0});
    out.write(payload);
  };
  constexpr std::size_t syn = 2;
  constexpr std::size_t ack = 16;
  for (const std::size_t side : {0U, 1U}) {
    write_packet(side, syn | side * ack, {});
    ++sent[side];
  }
  while (!input.empty()) {
    const std::uint8_t mark = take_byte(input);
    const std::size_t side = mark / 16U % 2;
    const proto::Bytes turn = proto::up_to(input, proto::as_text(input).find("~~~~"));
    input = input.subspan(proto::up_to(input, turn.size() + 4).size());
    if ((mark & 0x20) == 0) write_packet(side, ack, turn);
    sent[side] += turn.size();
  }
  fuzz_file(*out.result());
}

constexpr std::size_t stream_size = 256;

/// In each stream, a byte's value is its position.
class StreamChecker final : public Follower {
 public:
  std::array<std::size_t, 2> received{};
  std::array<bool, 2> ended{};
  std::array<std::size_t, 2> salvaged{};

 private:
  void receive(Side from, Time /*time*/, proto::Bytes bytes) override {
    require(!ended[index_of(from)], "bytes came after the end");
    for (const std::uint8_t byte : bytes) {
      require(byte == received[index_of(from)]++, "a byte was skipped or repeated");
    }
  }
  void end(Side from, Time /*time*/, const Ending& /*ending*/) override {
    require(!std::exchange(ended[index_of(from)], true), "a side ended twice");
    next_[index_of(from)] = received[index_of(from)];
  }
  void salvage(Side from, Time /*time*/, proto::Bytes bytes, bool after_loss) override {
    require(ended[index_of(from)], "bytes were salvaged before any were lost");
    std::size_t& next = next_[index_of(from)];
    require(after_loss ? bytes.front() > next : bytes.front() == next, "a loss was misreported");
    next = bytes.front() + bytes.size();
    salvaged[index_of(from)] += bytes.size();
  }

  std::array<std::size_t, 2> next_{};
};

void fuzz_tcp(proto::Bytes plan) {
  std::array<std::uint8_t, stream_size> stream{};
  std::iota(stream.begin(), stream.end(), 0);
  const std::uint32_t first = 0U - take_byte(plan);
  StreamChecker checker;
  Reassembler reassembler{checker};
  for (const Side side : {Side::client, Side::server}) {
    reassembler.add(side, {}, {.sequence = first - 1, .syn = true});
  }

  std::array<std::array<bool, stream_size>, 2> captured{};
  while (!plan.empty()) {
    const unsigned choice = take_byte(plan);
    const Side from = choice % 2 == 0 ? Side::client : Side::server;
    const std::uint8_t start = take_byte(plan);
    const proto::Bytes payload = proto::up_to(proto::Bytes{stream}.subspan(start), choice / 4);
    std::fill_n(&captured[index_of(from)][start], payload.size(), true);
    reassembler.add(from, Time{take_byte(plan)},
                    {.sequence = first + start,
                     .acknowledgement = first + take_byte(plan),
                     .fin = start + payload.size() == stream_size,
                     .payload = payload,
                     .cut_off = choice & 2U});
  }
  reassembler.finish({}, Ending::Cause::capture_ended);

  require(reassembler.held_bytes() == 0, "segments are still held");
  for (std::size_t side = 0; side < 2; ++side) {
    const auto whole = std::ranges::find(captured[side], false) - captured[side].begin();
    require(checker.received[side] == static_cast<std::size_t>(whole),
            "not all that came before the first gap was delivered");
    const auto all = static_cast<std::size_t>(std::ranges::count(captured[side], true));
    require(checker.received[side] + checker.salvaged[side] == all, "a captured byte was dropped");
    require(checker.ended[side], "a side never ended");
  }
}

}  // namespace

void run(proto::Bytes input) {
  if (variant() == "tcp") return fuzz_tcp(input);
  if (variant() == "lines") return fuzz_lines(input);
  if (variant() == "turns") return fuzz_turns(input);
  fuzz_file(input);
}

}  // namespace deskproto::fuzz
