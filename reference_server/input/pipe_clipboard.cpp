#include "reference_server/input/pipe_clipboard.hpp"

#include <fcntl.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "reference_server/screen/clipboard_text.hpp"
#include "support/log.hpp"

namespace deskproto::server::input {
namespace {

/// An application that never reads must not use up our descriptors.
constexpr std::size_t most_writes = 16;

}  // namespace

const char* PipeClipboard::best_type(std::span<const std::string> offered) {
  const auto* type = std::ranges::find_first_of(text_types, offered);
  return type != text_types.end() ? *type : nullptr;
}

PipeClipboard::Transfer::Transfer(EventLoop& loop, Descriptor end,
                                  std::function<void(Transfer&)> step)
    : pipe{std::move(end)},
      watch{loop, pipe.get(), [this, go_on = std::move(step)] { go_on(*this); }} {
  fcntl(pipe.get(), F_SETFL, O_NONBLOCK);
}

PipeClipboard::PipeClipboard(EventLoop& loop, std::size_t limit, screen::Notify notify)
    : loop_{loop}, limit_{limit}, notify_{std::move(notify)} {}

bool PipeClipboard::set(std::uint64_t controller, std::string_view utf8) {
  auto text = screen::text_to_offer(utf8, limit_);
  if (!text) return false;
  reading_.reset();
  offered_ = std::move(text);
  offer_is_newest_ = true;
  notify_(screen::notice::Clipboard{offered_, controller});
  return true;
}

void PipeClipboard::write_to(Descriptor pipe, std::function<void()> done) {
  if (!pipe) return;
  if (writing_.size() == most_writes) writing_.pop_front();
  auto write_more = [this, text = offered_, sent = std::size_t{0},
                     tell = std::move(done)](Transfer& transfer) mutable {
    const ssize_t count = write(transfer.pipe.get(), text->data() + sent, text->size() - sent);
    if (count > 0) sent += static_cast<std::size_t>(count);
    if (sent < text->size() && (count >= 0 || errno == EAGAIN)) {
      return transfer.watch.await(DescriptorWatch::For::writing);
    }
    writing_.remove_if([&](const Transfer& each) { return &each == &transfer; });
    if (tell) tell();
  };
  writing_.emplace_back(loop_, std::move(pipe), std::move(write_more))
      .watch.await(DescriptorWatch::For::writing);
}

void PipeClipboard::read_from(Descriptor pipe) {
  if (!pipe) return forget();
  incoming_ = {};
  reading_.emplace(loop_, std::move(pipe), [this](Transfer& transfer) { read_more(transfer); })
      .watch.await(DescriptorWatch::For::reading);
}

void PipeClipboard::read_more(Transfer& transfer) {
  std::array<char, 64 * 1024> buffer;
  const ssize_t count = read(transfer.pipe.get(), buffer.data(), buffer.size());
  if (count < 0 && errno != EAGAIN) return forget();
  if (count > 0) incoming_.append(buffer.data(), static_cast<std::size_t>(count));
  if (count != 0 && incoming_.size() <= limit_)
    return transfer.watch.await(DescriptorWatch::For::reading);

  std::string text = screen::clean_utf8(std::exchange(incoming_, {}));
  if (count != 0 || text.size() > limit_) {
    log::warn("dropped text copied on the desktop: it is over the clipboard limit of {} bytes",
              limit_);
    return forget();
  }
  reading_.reset();
  // Our own offer comes back to us, as does a clipboard manager's copy of it.
  if (offer_is_newest_ && *offered_ == text) return;
  offer_is_newest_ = false;
  notify_(screen::notice::Clipboard{std::make_shared<std::string>(std::move(text)), 0});
}

void PipeClipboard::forget() {
  reading_.reset();
  incoming_ = {};
  offer_is_newest_ = false;
  notify_(screen::notice::Clipboard{nullptr, 0});
}

}  // namespace deskproto::server::input
