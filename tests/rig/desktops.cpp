#include "tests/rig/desktops.hpp"

#include <cmath>
#include <stdexcept>
#include <utility>

#include "tests/rig/codecs.hpp"

namespace deskproto::testing {

using namespace proto;

namespace {

/// While it lasts, allocations are the application's own.
class ApplicationCode {
 public:
  ApplicationCode() = default;
  ApplicationCode(const ApplicationCode&) = delete;
  ApplicationCode& operator=(const ApplicationCode&) = delete;
  ~ApplicationCode() { third_party_allocations += own_allocations() - before_; }

 private:
  std::size_t before_ = own_allocations();
};

void must_succeed(const Result<void>& result) {
  if (!result) throw std::runtime_error{ErrorText{result.error()}.c_str()};
}

void add_bytes(Buffer& to, Bytes bytes) {
  const ApplicationCode ours;
  to.insert(to.end(), bytes.begin(), bytes.end());
}

void gather_text(const rfb::TextPiece& piece, std::string& incoming,
                 std::optional<std::string>& text) {
  const ApplicationCode ours;
  if (piece.first) incoming.clear();
  incoming += piece.text.view();
  if (piece.last) text = incoming;
}

rfb::ClientConfig with_decoders(rfb::ClientConfig config, Canvas& canvas) {
  if (config.decoders.inflater == nullptr) config.decoders = canvas.decoders();
  return config;
}

}  // namespace

void without_allocation(const std::function<void()>& call) {
  const std::size_t before = own_allocations();
  call();
  if (own_allocations() != before) throw std::runtime_error{"the library has allocated"};
}

ServedDesktop::ServedDesktop(Size size, const rfb::PixelFormat& format, bool view_only)
    : session{{.security = no_login,
               .extensions = rfb::presenter_extensions,
               .inflater = codecs_.decoders().inflater}},
      presenter{session, state, *this, view_only},
      format_{format} {
  resize(size);
}

void ServedDesktop::store() {
  const rfb::PixelCodec codec{format_};
  const std::size_t stride = static_cast<std::size_t>(picture_.size.width + 4) * codec.size();
  stored_ = Buffer(stride * static_cast<std::size_t>(picture_.size.height));
  for (int y = 0; y < picture_.size.height; ++y) {
    std::uint8_t* const row = &stored_[static_cast<std::size_t>(y) * stride];
    codec.encode(std::span<const Pixel>{picture_.view().row(y)}, row);
    codec.decode(row, picture_.view().row(y));
  }
  state.pixels = {stored_.data(), picture_.size, format_, stride};
}

void ServedDesktop::paint(Rect area, std::uint32_t seed) {
  const Rect shown = intersection(area, picture_.view().bounds());
  if (!shown.empty()) {
    const Picture paint =
        seed % 3 == 1 ? photo_like(shown.size()) : patches(shown.size(), seed, 5, 7);
    rfb::PixelBuffer{paint.view()}.read({}, picture_.view().crop(shown));
    store();
  }
  without_allocation([&] { presenter.changed(area); });
}

void ServedDesktop::move(Rect destination, Point source) {
  const Picture before = picture_;
  const Rect bounds = before.view().bounds();
  for_each_tile(intersection(destination, bounds), {1, 1}, [&](Rect to) {
    const Rect from{to.x - destination.x + source.x, to.y - destination.y + source.y, 1, 1};
    picture_.view().at(to.x, to.y) =
        bounds.contains(from) ? before.view().at(from.x, from.y) : 0xABCDEF;
  });
  store();
  without_allocation([&] { presenter.moved(destination, source); });
}

void ServedDesktop::resize(Size size) {
  picture_ = Picture{size};
  state.screens = {};
  paint(Rect::of(size), static_cast<std::uint32_t>(size.width) * 3);
}

void ServedDesktop::set_cursor(Size size, Point hotspot) {
  cursor_ = Picture{size};
  for (std::size_t i = 0; i < cursor_.pixels.size(); ++i) {
    cursor_.pixels[i] = std::array<Pixel, 3>{0xFFFF'0000, 0x8000'4080, 0}[i % 3];
  }
  state.cursor = {cursor_.view(), hotspot};
  presenter.cursor_changed();
}

void ServedDesktop::move_pointer(Point position) {
  state.pointer = position;
  presenter.pointer_moved();
}

void ServedDesktop::copy(std::string copied) {
  clipboard_ = std::move(copied);
  state.clipboard = clipboard_;
  presenter.clipboard_changed();
}

void ServedDesktop::feed(Bytes bytes) {
  without_allocation([&] { must_succeed(presenter.receive(bytes, now)); });
}

Buffer ServedDesktop::output() {
  Buffer all;
  rfb::Encoders& codecs = encoders();
  without_allocation([&] {
    for (Bytes bytes = room; !bytes.empty(); add_bytes(all, bytes)) {
      const Result<Bytes> next = presenter.next_output(now, codecs, room);
      must_succeed(next);
      bytes = *next;
    }
  });
  return all;
}

void ServedDesktop::start_update() {
  slow_bytes_.resize(1U << 20);
  rfb::Encoders& codecs = encoders();
  without_allocation([&] {
    const Presenter::Plan* plan = presenter.plan(now);
    if (plan == nullptr) return;
    const auto update = write_update(*plan, state.pixels, codecs, slow_bytes_, slow_lossy_);
    must_succeed(update);
    slow_update_ = *update;
  });
}

Buffer ServedDesktop::finish_update() {
  Buffer bytes;
  add_bytes(bytes, session.pending_output());
  session.consume_output(bytes.size());
  without_allocation([&] {
    const auto update = std::exchange(slow_update_, std::nullopt);
    if (update && presenter.commit(*update, slow_lossy_, now)) add_bytes(bytes, update->bytes);
  });
  return bytes;
}

Picture ServedDesktop::expected(Size size, bool with_cursor) const {
  Picture seen{size};
  const Rect shown = intersection(Rect::of(size), picture_.view().bounds());
  rfb::PixelBuffer{picture_.view()}.read({}, seen.view().crop(shown));
  if (with_cursor && state.cursor)
    draw_cursor(seen.view().crop(shown), {}, *state.cursor, state.pointer);
  return seen;
}

void ServedDesktop::on_key(std::uint32_t keysym, bool down, std::uint32_t /*scancode*/) {
  const ApplicationCode ours;
  keys.push_back({down, keysym});
}

void ServedDesktop::on_pointer(const rfb::PointerEvent& pointer) {
  const ApplicationCode ours;
  pointers.push_back(pointer);
  state.pointer = pointer.position;
}

void ServedDesktop::on_text(const rfb::TextPiece& piece) { gather_text(piece, incoming_, text); }

std::optional<rfb::ResizeStatus> ServedDesktop::on_resize(const rfb::SetDesktopSize& request) {
  const ApplicationCode ours;
  unanswered.emplace_back(request.size,
                          std::vector(request.screens.begin(), request.screens.end()));
  if (answers_later) return std::nullopt;
  return take_resize();
}

rfb::ResizeStatus ServedDesktop::take_resize() {
  auto [size, screens] = std::move(unanswered.front());
  unanswered.erase(unanswered.begin());
  if (!Rect::of(largest).contains(Rect::of(size))) return rfb::ResizeStatus::no_resources;
  if (size != picture_.size) resize(size);
  state.screens = screens_ = std::move(screens);
  return rfb::ResizeStatus::done;
}

void ServedDesktop::answer_resize() {
  if (!unanswered.empty()) presenter.conclude_resize(take_resize());
}

void ServedDesktop::on_warning(const Error& warning) {
  const ApplicationCode ours;
  warnings.push_back(warning);
}

ViewedDesktop::ViewedDesktop(rfb::ClientConfig config, std::optional<int> quality)
    : session{with_decoders(config, canvas_)},
      viewer{session, *this, {quality, encoders().deflater}} {}

void ViewedDesktop::feed(Bytes bytes) {
  without_allocation([&] {
    must_succeed(viewer.receive(bytes, [&](const rfb::Event& /*event*/) {
      add_bytes(output_, session.pending_output());
      session.consume_output(session.pending_output().size());
    }));
  });
}

Buffer ViewedDesktop::output() {
  add_bytes(output_, session.pending_output());
  session.consume_output(session.pending_output().size());
  while (viewer.has_clipboard_output()) {
    Buffer room(viewer.write_clipboard({}).needed());
    without_allocation([&] {
      const Result<MutableBytes> written = viewer.write_clipboard(room);
      must_succeed(written);
      add_bytes(output_, *written);
    });
  }
  return std::exchange(output_, {});
}

void ViewedDesktop::copy(std::string copied) {
  clipboard_ = std::move(copied);
  viewer.set_clipboard(clipboard_);
}

MutablePictureView ViewedDesktop::on_resize(Size size) {
  const ApplicationCode ours;
  return canvas_.resize(size);
}

void ViewedDesktop::on_text(const rfb::TextPiece& piece) { gather_text(piece, incoming_, text); }

void ViewedDesktop::on_resize_answer(rfb::ResizeStatus status) {
  const ApplicationCode ours;
  answers.push_back(status);
}

bool settle(ServedDesktop& served, ViewedDesktop& viewed) {
  for (int round = 0; round < 1000; ++round) {
    const Buffer asked = viewed.output();
    served.feed(asked);
    const Buffer answered = served.output();
    viewed.feed(answered);
    if (!asked.empty() || !answered.empty()) continue;
    const auto wake_time = served.presenter.wake_time();
    if (!wake_time) return true;
    served.now = *wake_time;
  }
  return false;
}

bool same_colours(PictureView a, PictureView b) {
  return a.size() == b.size() && std::isinf(psnr(a, b));
}

}  // namespace deskproto::testing
